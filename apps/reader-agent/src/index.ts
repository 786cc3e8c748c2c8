export type { Card, QrScan, ReaderDriver, ReaderEvents } from './drivers/driver.js';
export { type VirtualCard, type VirtualPhone, VirtualReader } from './drivers/virtual-reader.js';
export type { AgentLimits } from './limits.js';
export { ReaderAgent, type ReaderAgentOptions } from './reader-agent.js';
