// What noble and bleno have in common. Their types are written out here, so that the build works without them.
import type { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import { BINDINGS, RadioFault, type Role } from '../messages.js';

const require = createRequire(import.meta.url);

const USES_HCI = process.platform === 'linux' || Boolean(process.env.BLUETOOTH_HCI_SOCKET_UART_PORT);

/** A serial controller answers its reset within a second or two. */
const POWER_ON_MS = 5000;

/** What a role tells the agent. */
export interface Reports {
  value(characteristic: string, value: Buffer): void;
  mtu(mtu: number): void;
  fail(fault: unknown): void;
}

/** One role, for one connection. */
export interface Link {
  /** Resolves when the value is queued. */
  send(characteristic: string, value: Buffer): Promise<void>;
  subscribe?(characteristic: string): Promise<void>;
  read?(characteristic: string): Promise<Buffer | undefined>;
  /** Whether the phone is still there and has not had all that was queued. Unknown, so false, without HCI. */
  isSending(): boolean;
  /** Stops scanning or advertising, and disconnects. */
  close(): Promise<void>;
}

/** Both bindings take UUIDs in lower case without dashes. With any other form, a scan finds nothing. */
export function bare(uuid: string): string {
  return uuid.replaceAll('-', '').toLowerCase();
}

export function load(role: Role): unknown {
  try {
    // Noble would load this only when it starts, and then call its absence an unsupported adapter.
    if (USES_HCI) {
      hciClass(role);
    }
    return require(BINDINGS[role]);
  } catch (error) {
    const [reason = ''] = (error as Error).message.split('\n');
    throw new RadioFault('binding', `${BINDINGS[role]} cannot be loaded (${reason})`);
  }
}

function hciClass(role: Role): { prototype: { onSocketError: (error: Error) => void } } {
  return require(`${BINDINGS[role]}/lib/hci-socket/hci.js`) as ReturnType<typeof hciClass>;
}

/** Both bindings swallow the errors of their socket, such as a missing permission or a port that is in use. */
function onSocketError(role: Role, listener: (error: Error) => void): void {
  if (USES_HCI) {
    hciClass(role).prototype.onSocketError = listener;
  }
}

/** Starts the binding. An adapter that goes off later is reported as a fault. */
export function powerOn(role: Role, reports: Reports): Promise<void> {
  const binding = load(role) as EventEmitter;
  return new Promise((resolve, reject) => {
    let wasOn = false;
    let problem = 'it does not answer';
    const giveUp = (why: string): void => {
      reject(new RadioFault('adapter', why));
    };
    onSocketError(role, ({ message }) => {
      giveUp(message);
    });
    setTimeout(() => {
      giveUp(problem);
    }, POWER_ON_MS);
    // Listening is what starts a binding. A serial controller is "off" until it has answered its reset.
    binding.on('stateChange', (state: string) => {
      if (state === 'poweredOn') {
        wasOn = true;
        resolve();
      } else if (wasOn) {
        reports.fail(new RadioFault('adapter', 'it was switched off or unplugged'));
      } else if (state === 'unsupported' || state === 'unauthorized') {
        giveUp(state === 'unsupported' ? 'it is missing, or has no Bluetooth LE' : 'its use is not permitted');
      } else {
        problem = 'it is switched off, or does not answer';
      }
    });
  });
}

/** Bleno cuts a longer value in silence, and so do phones. */
export function requireFit(value: Buffer, mtu: number): void {
  if (value.length > mtu - 3) {
    throw new RadioFault('link', `a value of ${value.length} bytes does not fit the MTU of ${mtu}`);
  }
}
