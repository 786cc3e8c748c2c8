export { SERVER_SCENARIO_NAMES, type ServerScenario, type ServerScenarios, startServerScenarios } from './scenarios.js';
export { type IssuerBehaviour, type IssuerServerOptions, SpecimenIssuerServer } from './server.js';
