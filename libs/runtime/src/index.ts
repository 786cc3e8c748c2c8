export { type Environment, loadConfig } from './config/load.js';
export { Secret } from './config/secret.js';
export type { Config } from './config/settings.js';
export { MIN_SECRET_LENGTH, duration as parseDuration } from './config/values.js';
export { ConfigError, StartupError, describeFault, errorCode, errorMessage } from './errors.js';
export { createFileAtomic, syncFolder, writeFileAtomic } from './files.js';
export { type Logger, createLogger, silentLogger } from './logger.js';
export * from './http/index.js';
