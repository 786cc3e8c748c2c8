// Files that a setting names. Both throw a `ConfigError` that says which.
import { readFile } from 'node:fs/promises';
import { FormatError } from '#pki';
import { ConfigError, errorCode } from '#runtime';

export async function readSetting(setting: string, path: string): Promise<Buffer> {
  return readFile(path).catch((error: unknown) => {
    throw new ConfigError(`Cannot read ${setting} ${path} (${errorCode(error) ?? 'unknown error'})`);
  });
}

export function parsedSetting<T>(what: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw error instanceof FormatError ? new ConfigError(`${what}: ${error.message}`) : error;
  }
}
