export * from './client.js';
export * from './errors.js';
export type { Hop, HopResponse, Resolver, Transport } from './transport.js';
export { isAddressRange } from './addresses.js';
export type { InspectingTransport, TlsPeer } from './inspecting-transport.js';
export { openInspectingTransport } from './open-inspecting.js';
export { systemResolver } from './transport.js';
export { isLoopback } from './loopback.js';
