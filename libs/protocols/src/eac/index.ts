export type { TerminalFailure, TerminalOutcome, TerminalStage } from './terminal-authentication.js';
export { authenticateTerminal } from './terminal-authentication.js';
export { decodeCvcaFile } from './cvca-file.js';
