export { assignReader, createApiKey, enrolAgent, revokeAgent, revokeApiKey, rotateSecret } from './credentials.js';
export { type GatewayOptions, type RunningGateway, startGateway } from './gateway.js';
export type { Demo } from './http/demo.controller.js';
export { parseNewSession } from './http/task.schemas.js';
export { Refusal } from './refusal.js';
