// Readers for JSON from configuration and callers. An error names the place, and quotes no value.
import { FormatError, decodeText } from '#pki';

const MAX_FILE_BYTES = 1024 * 1024;

export const invalid = (path: string, problem: string): FormatError =>
  new FormatError('malformed', `${path} ${problem}`);
/** Keeps a key from the file to one short line of plain characters. */
export const quoted = (text: string): string => `"${text.slice(0, 128).replace(/[^\x20-\x7e]/g, '?')}"`;

export function object(value: unknown, path: string, keys?: readonly string[]): Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw invalid(path, value === undefined ? 'is missing' : 'must be an object');
  }
  const unknown = keys && Object.keys(value).find((key) => !keys.includes(key));
  if (keys && unknown !== undefined) {
    throw invalid(path, `has the key ${quoted(unknown)}; the keys are ${keys.join(', ')}`);
  }
  return value as Record<string, unknown>;
}

export function flag(value: unknown, path: string, byDefault: boolean): boolean {
  if (value !== undefined && typeof value !== 'boolean') {
    throw invalid(path, 'must be true or false');
  }
  return value ?? byDefault;
}

function readJson(file: Buffer): unknown {
  try {
    return JSON.parse(decodeText(file));
  } catch (cause) {
    const position = /position \d+/.exec(String(cause))?.[0];
    throw invalid('the file', `is not JSON${position === undefined ? '' : ` at ${position}`}`);
  }
}

/** A file whose `version` is the one that this release reads. */
export function readVersionedJson(file: Buffer, current: number, what: string): unknown {
  if (file.length > MAX_FILE_BYTES) {
    throw new FormatError('too-large', `${what} has at most ${MAX_FILE_BYTES} bytes`);
  }
  const json = readJson(file);
  const { version } = object(json, 'the file');
  if (typeof version === 'number' && version > current) {
    throw new FormatError('unsupported', `the file has version ${version}, and this release reads version ${current}`);
  }
  if (version !== current) {
    throw invalid('the file', `must have "version": ${current}`);
  }
  return json;
}

export function list(value: unknown, path: string, max: number): unknown[] {
  if (!Array.isArray(value) || value.length > max) {
    throw invalid(path, value === undefined ? 'is missing' : `must be a list of at most ${max}`);
  }
  return value;
}

export function oneOf<const T>(value: unknown, path: string, choices: readonly T[]): T {
  const choice = choices.find((one) => one === value);
  if (choice === undefined) {
    throw invalid(path, `must be one of ${choices.join(', ')}`);
  }
  return choice;
}

/** @param form What the pattern asks for, in words. */
export function matching(value: unknown, path: string, pattern: RegExp, form: string): string {
  if (typeof value !== 'string' || !pattern.test(value)) {
    throw invalid(path, value === undefined ? 'is missing' : `must be ${form}`);
  }
  return value;
}
