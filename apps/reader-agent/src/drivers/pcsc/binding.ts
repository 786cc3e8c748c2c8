// What is used of pcsc-mini. It is an optional dependency, so the build cannot count on its own types.
import { createRequire } from 'node:module';

export interface NativeCard {
  state(): Promise<{ readonly atr: Uint8Array; readonly protocol: number }>;
  transmit(command: Uint8Array, into: ArrayBuffer): Promise<Uint8Array>;
  control(code: number): Promise<Uint8Array>;
  reconnect(mode: number, disposition: number): Promise<number>;
  disconnect(disposition: number): Promise<void>;
}

export interface NativeReader {
  name(): string;
  connect(mode: number): Promise<NativeCard>;
  on(event: 'change', listener: (status: { readonly raw: number }) => void): this;
  on(event: 'disconnect', listener: () => void): this;
}

export interface NativeClient {
  start(): this;
  reader(name: string): NativeReader | undefined;
  on(event: 'reader', listener: (reader: NativeReader) => void): this;
  on(event: 'error', listener: (error: unknown) => void): this;
}

export interface Binding {
  readonly Client: new () => NativeClient;
  readonly CardMode: { readonly EXCLUSIVE: number };
  readonly CardDisposition: { readonly RESET: number };
  readonly Protocol: { readonly T0: number };
  readonly ReaderStatus: { readonly PRESENT: number; readonly MUTE: number };
  controlCode(code: number): number;
}

export function loadBinding(): Binding {
  return createRequire(import.meta.url)('pcsc-mini') as Binding;
}
