// A binding runs in a process of its own, for one connection. So a packet that makes it throw costs one attempt and not
// the agent, one adapter can take both roles in turn, and nothing is left of a session (ISO 18013-5 §8.3.3.1.1.1) or of
// the phones that walked past.
import { type ChildProcess, fork } from 'node:child_process';
import { type GattListener, deferred } from '#protocols/transport';
import { type FromRadio, type Order, RadioFault, type ToRadio } from './messages.js';
import type { Adapter } from './options.js';

export const RADIO_PROGRAM = new URL('./radio/main.js', import.meta.url);

/** Longer than the process takes to empty its queue and disconnect. */
const KILL_AFTER_MS = 5000;
/** The shortest that Bluetooth allows: a traveller is waiting. */
const ADVERTISING_INTERVAL_MS = 20;

/** The agent's own is not passed on: it has secrets, and `DEBUG` would print every packet. */
function environment(adapter: Adapter): NodeJS.ProcessEnv {
  const { PATH, SystemRoot } = process.env;
  const common = { PATH, SystemRoot, BLENO_ADVERTISING_INTERVAL: String(ADVERTISING_INTERVAL_MS) };
  switch (adapter.kind) {
    case 'kernel':
      return { ...common, NOBLE_HCI_DEVICE_ID: String(adapter.index), BLENO_HCI_DEVICE_ID: String(adapter.index) };
    case 'serial':
      return {
        ...common,
        BLUETOOTH_HCI_SOCKET_UART_PORT: adapter.name,
        BLUETOOTH_HCI_SOCKET_UART_BAUDRATE: String(adapter.baudRate),
      };
    case 'system':
      return common;
  }
}

export class RadioProcess {
  /** Resolves when the adapter is free again. */
  readonly exited: Promise<void>;
  mtu?: number;
  /** Why it takes no more orders. */
  ended?: Error;
  private readonly child: ChildProcess;
  private readonly pending = new Map<number, { resolve(value?: Buffer): void; reject(error: Error): void }>();
  private orders = 0;

  constructor(
    program: URL,
    adapter: Adapter,
    private readonly listener?: GattListener,
  ) {
    const exit = deferred();
    this.exited = exit.promise;
    this.child = fork(program, {
      env: environment(adapter),
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    const gone = (how: string): void => {
      this.lost(new RadioFault('link', `the radio process ended (${how})`));
      exit.resolve();
    };
    this.child.on('message', this.onMessage.bind(this));
    this.child.on('close', (code, signal) => {
      gone(String(signal ?? code));
    });
    this.child.on('error', ({ message }) => {
      gone(message);
    });
  }

  ask(order: Order): Promise<Buffer | undefined> {
    return new Promise((resolve, reject) => {
      if (this.ended) {
        reject(this.ended);
        return;
      }
      this.pending.set(++this.orders, { resolve, reject });
      this.post({ id: this.orders, order });
    });
  }

  /** What has been queued still goes out. */
  stop(reason: Error): void {
    if (this.ended) {
      return;
    }
    this.ended = reason;
    for (const order of this.pending.values()) {
      order.reject(reason);
    }
    this.pending.clear();
    this.post('stop');
    const killer = setTimeout(() => this.child.kill('SIGKILL'), KILL_AFTER_MS);
    void this.exited.then(() => {
      clearTimeout(killer);
    });
  }

  /** Stops it, and tells the session. */
  lost(fault: RadioFault): void {
    if (!this.ended) {
      this.stop(fault);
      this.listener?.onDisconnect();
    }
  }

  private post(message: ToRadio): void {
    // A process that cannot be told has ended, and `close` reports that.
    if (this.child.connected) {
      this.child.send(message, () => undefined);
    }
  }

  private onMessage(message: FromRadio): void {
    if (this.ended) {
      return;
    }
    switch (message.event) {
      case 'done':
        this.pending.get(message.id)?.resolve(message.value);
        this.pending.delete(message.id);
        break;
      case 'value':
        this.listener?.onValue(message.characteristic, message.value);
        break;
      case 'mtu':
        this.mtu = message.mtu;
        break;
      case 'ended':
        this.lost(new RadioFault(message.cause, message.detail));
    }
  }
}
