export { assignReader, createApiKey, enrolAgent, revokeAgent, revokeApiKey, rotateSecret } from './credentials.js';
export { type GatewayOptions, type RunningGateway, startGateway } from './gateway.js';
export { Refusal } from './refusal.js';
