export { entriesOf } from './entries.js';
export { TerminalError } from './errors.js';
export { isTerminalFile, readFolder, terminalFolder } from './folder.js';
export { type ImportReport, importTerminalFiles } from './import.js';
export { type RequestReport, requestTerminalCertificate } from './request.js';
export type { TerminalStatus, TerminalsStatus } from './status.js';
export { Terminals, openTerminals } from './terminals.js';
export { Token } from './token/token.js';
