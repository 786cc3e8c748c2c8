export * from './client.js';
export * from './errors.js';
export type { Hop, HopResponse, Resolver, Transport } from './transport.js';
