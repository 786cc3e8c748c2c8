import type { PartKind } from './parts.js';

/** Each `type` of the readers file. An agent loads only those that its file names. */
export const PART_KINDS: Readonly<Record<string, () => Promise<PartKind>>> = {
  pcsc: async () => (await import('./pcsc/index.js')).pcsc,
  hook: async () => (await import('./hook/index.js')).hook,
  ble: async () => (await import('./ble/index.js')).ble,
  'wifi-aware': async () => (await import('./wifi-aware/index.js')).wifiAware,
};
