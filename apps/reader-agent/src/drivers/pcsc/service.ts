import { type ChildProcess, fork } from 'node:child_process';
import { isDeepStrictEqual } from 'node:util';
import {
  type CardFacts,
  type Connection,
  type HostCall,
  type HostMessage,
  type Pcsc,
  PcscError,
  type PcscState,
} from './pcsc.js';

/** Each process that ends before it has worked for a while doubles the pause. */
const RESTART_MS = { least: 250, most: 30_000 };
const WORKED_AFTER_MS = 2000;
/** A PC/SC service that has not answered by then hangs. */
const START_WITHIN_MS = 10_000;
/** The same for taking a card or letting go of one, which waits for a command that is still running. */
const CONNECT_WITHIN_MS = 15_000;

interface Pending {
  resolve(value: unknown): void;
  reject(error: PcscError): void;
}

/** One life of the binding's process. A connection belongs to one, and reaches no card through the next. */
class Host {
  readonly startedAt = Date.now();
  private readonly child: ChildProcess;
  private readonly pending = new Map<number, Pending>();
  private lastId = 0;

  constructor(onMessage: (message: HostMessage) => void, onEnd: () => void) {
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(IDGATE|OTEL)_/.test(name)));
    this.child = fork(new URL('./host.js', import.meta.url), {
      // A card that hangs holds a thread.
      env: { ...env, NODE_OPTIONS: '', UV_THREADPOOL_SIZE: '8' },
      execArgv: ['--max-semi-space-size=1'],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    const ended = (): void => {
      this.stop();
      onEnd();
    };
    this.child.on('error', ended).on('close', ended);
    this.child.on('message', (message: HostMessage) => {
      if ('id' in message) {
        this.settle(message);
      } else {
        onMessage(message);
      }
    });
  }

  get busy(): boolean {
    return this.pending.size > 0;
  }

  async connect(slot: string): Promise<Connection> {
    const opening = this.orStop(this.call({ op: 'connect', slot }));
    const handle = this.lastId;
    const facts = (await opening) as CardFacts;
    let turn: Promise<unknown> = Promise.resolve();
    const inTurn = (call: HostCall): Promise<unknown> => {
      const done = turn.then(() => this.call(call));
      turn = done.catch(() => undefined);
      return done;
    };
    return {
      ...facts,
      transmit: async (command) => (await inTurn({ op: 'transmit', handle, command })) as Buffer,
      reset: () => inTurn({ op: 'reset', handle }).then(() => undefined),
      release: () => this.orStop(inTurn({ op: 'release', handle })).then(() => undefined),
    };
  }

  stop(): void {
    this.child.kill('SIGKILL');
    for (const id of [...this.pending.keys()]) {
      this.settle({ id, error: 'NoService' });
    }
  }

  /** The binding cannot give up a call, and a slot takes no card while one hangs. */
  private orStop(work: Promise<unknown>): Promise<unknown> {
    const limit = setTimeout(this.stop.bind(this), CONNECT_WITHIN_MS).unref();
    return work.finally(() => {
      clearTimeout(limit);
    });
  }

  private call(call: HostCall): Promise<unknown> {
    const id = ++this.lastId;
    return new Promise((resolve, reject) => {
      this.pending.set(id, { resolve, reject });
      this.child.send({ id, call }, (error) => {
        if (error) {
          this.settle({ id, error: 'NoService' });
        }
      });
    });
  }

  private settle({ id, value, error }: Extract<HostMessage, { id: number }>): void {
    const pending = this.pending.get(id);
    this.pending.delete(id);
    if (error === undefined) {
      pending?.resolve(value);
    } else {
      pending?.reject(new PcscError(error));
    }
  }
}

/** The system's PC/SC, through a process that runs while anything watches, and is replaced whenever it ends. */
export class PcscService implements Pcsc {
  private readonly listeners = new Set<(state: PcscState) => void>();
  private state?: PcscState;
  private host?: Host;
  private timer?: NodeJS.Timeout;
  private pause = RESTART_MS.least;

  watch(listener: (state: PcscState) => void): () => void {
    this.listeners.add(listener);
    if (this.listeners.size === 1) {
      this.start();
    } else if (this.state) {
      listener(this.state);
    }
    return () => {
      if (this.listeners.delete(listener) && this.listeners.size === 0) {
        this.stop();
        this.state = undefined;
      }
    };
  }

  connect(slot: string): Promise<Connection> {
    return this.host?.connect(slot) ?? Promise.reject(new PcscError('NoService'));
  }

  private start(): void {
    this.stop();
    const host: Host = new Host(
      (message) => {
        if (this.host === host) {
          this.receive(host, message);
        }
      },
      () => {
        if (this.host === host) {
          this.replace(host);
        }
      },
    );
    this.host = host;
    this.timer = setTimeout(this.replace.bind(this, host), START_WITHIN_MS);
  }

  private stop(): void {
    clearTimeout(this.timer);
    this.host?.stop();
    this.host = undefined;
  }

  private receive(host: Host, message: HostMessage): void {
    if ('state' in message) {
      clearTimeout(this.timer);
      this.publish(message.state);
    } else if (!host.busy) {
      this.start();
    }
  }

  private replace({ startedAt }: Host): void {
    this.stop();
    const worked = this.state?.status === 'up' || Date.now() - startedAt > WORKED_AFTER_MS;
    this.pause = worked ? RESTART_MS.least : Math.min(2 * this.pause, RESTART_MS.most);
    this.timer = setTimeout(this.start.bind(this), this.pause);
    if (!this.state || this.state.status === 'up') {
      this.publish({ status: 'no-service' });
    }
  }

  private publish(state: PcscState): void {
    if (!isDeepStrictEqual(state, this.state)) {
      this.state = state;
      for (const listener of this.listeners) {
        listener(state);
      }
    }
  }
}
