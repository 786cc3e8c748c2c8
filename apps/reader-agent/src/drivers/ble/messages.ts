// What an agent and its radio process say to each other. Both come from one installation, so there is no version.
import type { GattService } from '#protocols/transport';

/** The reader's own role. As a peripheral it serves mdoc central client mode. */
export type Role = 'peripheral' | 'central';

/** Bluetooth Core, Vol 3, Part F, §3.2.8 and §3.2.9: the default, and room for the longest attribute. */
export const MIN_MTU = 23;
export const MAX_MTU = 517;

export type Order =
  /** Loads the role's binding, and leaves the adapter alone. */
  | { readonly do: 'load'; readonly role: Role }
  | { readonly do: 'power-on'; readonly role: Role }
  | { readonly do: 'serve'; readonly service: GattService; readonly maxMtu: number }
  | { readonly do: 'connect'; readonly service: string; readonly maxMtu: number }
  | { readonly do: 'send'; readonly characteristic: string; readonly value: Buffer }
  | { readonly do: 'subscribe' | 'read'; readonly characteristic: string };

export type ToRadio = { readonly id: number; readonly order: Order } | 'stop';

export type FromRadio =
  | { readonly event: 'done'; readonly id: number; readonly value?: Buffer }
  | { readonly event: 'value'; readonly characteristic: string; readonly value: Buffer }
  | { readonly event: 'mtu'; readonly mtu: number }
  /** The last word. */
  | { readonly event: 'ended'; readonly cause: FaultCause; readonly detail: string };

export type FaultCause = 'binding' | 'adapter' | 'link';

/** Its message holds nothing that a phone has sent. */
export class RadioFault extends Error {
  constructor(
    readonly fault: FaultCause,
    message: string,
  ) {
    super(message);
  }
}

export const BINDINGS = { peripheral: '@stoprocent/bleno', central: '@stoprocent/noble' } as const;
