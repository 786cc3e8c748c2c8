import type { PartKind } from './parts.js';

/** Each `type` of the readers file. An agent loads only those that its file names. */
export const PART_KINDS: Readonly<Record<string, () => Promise<PartKind>>> = {
  pcsc: async () => (await import('./pcsc/index.js')).pcsc,
  serial: async () => (await import('./scanners/serial.js')).serial,
  stdin: async () => (await import('./scanners/stdin.js')).stdin,
  'input-device': async () => (await import('./scanners/input-device.js')).inputDevice,
  http: async () => (await import('./scanners/http.js')).http,
  relay: async () => (await import('./relay/index.js')).relay,
  hook: async () => (await import('./hook/index.js')).hook,
  ble: async () => (await import('./ble/index.js')).ble,
  'wifi-aware': async () => (await import('./wifi-aware/index.js')).wifiAware,
};
