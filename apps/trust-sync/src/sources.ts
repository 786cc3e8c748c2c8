// What a source is, and the file that lists them. docs/trust.md describes the format.
import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { type TrustPolicy, decodeText } from '#pki';
import { ConfigError, errorCode, errorMessage, parseDuration } from '#runtime';
import type { SourceOrigin } from '#store';
import { type Pin, readPins, writePin } from './pins.js';

const DEFAULT_INTERVAL = '6h';
const VERSION = 1;

export interface Source extends Pick<TrustPolicy, 'purpose' | 'docTypes' | 'speaksFor' | 'statusRoots' | 'maxAgeMs'> {
  readonly name: string;
  readonly origin: SourceOrigin;
  readonly remote: boolean;
  /** A URL, or an absolute path. */
  readonly address: string;
  /** Where the deltas of its block list are: URLs, or absolute paths. */
  readonly deltas?: readonly string[];
  readonly pins: readonly Pin[];
  /** Absent for a file that is copied once. */
  readonly intervalMs: number | undefined;
}

const text = z.string().trim().min(1);
const oneOrMore = <T>(item: z.ZodType<T>): z.ZodType<T[]> =>
  z.preprocess((value): unknown => (typeof value === 'string' ? [value] : value), z.array(item).min(1));

const duration = text.transform((value, context) => {
  try {
    return parseDuration('1s', '90d')(value);
  } catch (error) {
    context.addIssue(`must be ${errorMessage(error)}`);
    return z.NEVER;
  }
});

const URL_RULE = 'must be an https:// or http:// URL';
const httpUrl = z.url({ protocol: /^https?$/, error: URL_RULE });

export const isUrl = (address: string): boolean => /^[a-z]{2,}:\/\//i.test(address);

const Entry = z.strictObject({
  name: text
    .normalize()
    .regex(/^[\p{L}\d][\p{L}\p{M}\d_.-]{0,63}$/u, 'must be up to 64 letters, digits, dots, dashes and underscores'),
  url: httpUrl.optional(),
  file: text.optional(),
  folder: text.optional(),
  deltas: oneOrMore(text.refine((each) => !isUrl(each) || httpUrl.safeParse(each).success, URL_RULE)).optional(),
  maxAge: duration.optional(),
  pin: oneOrMore(text).optional(),
  interval: duration.prefault(DEFAULT_INTERVAL),
  purpose: text
    .toLowerCase()
    .pipe(z.enum(['csca', 'iaca', 'reader-ca', 'signature-ca']))
    .optional(),
  docTypes: oneOrMore(text).optional(),
  speaksFor: oneOrMore(
    text.toUpperCase().regex(/^([A-Z]{2}|ALL)$/, 'must be "all", or two-letter country codes'),
  ).optional(),
  comment: z.string().optional(),
});

const File = z.strictObject({
  version: z.number().optional(),
  comment: z.string().optional(),
  sources: z.array(z.unknown()),
});

function parsed<T>(schema: z.ZodType<T>, value: unknown): T {
  const { data, error } = schema.safeParse(value);
  if (error) {
    throw new ConfigError(
      error.issues.map(({ path, message }) => [...path, message].map(String).join(': ')).join('; '),
    );
  }
  return data;
}

/** @param folder What relative paths start from. */
export async function parseSource(definition: unknown, origin: SourceOrigin, folder: string): Promise<Source> {
  const {
    name,
    url,
    file,
    folder: watched,
    deltas,
    maxAge: maxAgeMs,
    pin = [],
    interval: intervalMs,
    purpose,
    docTypes,
    speaksFor,
  } = parsed(Entry, definition);
  const [address, ...others] = [url, file, watched].filter((each) => each !== undefined);
  if (address === undefined || others.length > 0) {
    throw new ConfigError('it needs one of "url", "file" and "folder"');
  }
  // What is downloaded must not share in the trust that a path has for being there.
  if (deltas?.some((delta) => isUrl(delta) !== (url !== undefined))) {
    throw new ConfigError('"deltas" must be URLs beside a URL, and paths beside a path');
  }
  return {
    name,
    origin,
    remote: url !== undefined,
    address: url ?? resolve(folder, address),
    deltas: deltas?.map((delta) => (isUrl(delta) ? delta : resolve(folder, delta))),
    maxAgeMs,
    pins: (await Promise.all(pin.map((each) => readPins(each, folder)))).flat(),
    intervalMs,
    purpose,
    docTypes,
    speaksFor: speaksFor?.includes('ALL') ? 'all' : speaksFor,
  };
}

/** The entry that gives this source again, on any machine. */
export function definitionOf({
  name,
  remote,
  address,
  deltas,
  maxAgeMs,
  pins,
  intervalMs,
  purpose,
  docTypes,
  speaksFor,
}: Source): object {
  const pin = pins.length > 0 ? pins.map(writePin) : undefined;
  return {
    name,
    [remote ? 'url' : 'file']: address,
    pin,
    interval: `${intervalMs ?? 0}ms`,
    purpose,
    docTypes,
    speaksFor,
    deltas,
    maxAge: maxAgeMs === undefined ? undefined : `${maxAgeMs}ms`,
  };
}

/** A URL's credentials and query may be secret. */
export function locationOf({ remote, address }: Source): string {
  return remote ? new URL(address).origin + new URL(address).pathname : address;
}

function parseJson(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch (error) {
    // The parser's own message may quote the text, and with it a password.
    const position = /position (\d+)/.exec(errorMessage(error))?.[1];
    const line = position === undefined ? '' : ` in line ${json.slice(0, Number(position)).split(/\r\n?|\n/).length}`;
    throw new ConfigError(`it is not JSON${line}; look for a comment, a stray comma, a single \\ or a curly quote`);
  }
}

async function within<T>(place: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const unread = errorCode(error) !== undefined;
    throw error instanceof ConfigError || unread
      ? new ConfigError(`${place}: ${unread ? `it cannot be read (${errorCode(error) ?? ''})` : errorMessage(error)}`)
      : error;
  }
}

/** Throws a `ConfigError` that names the entry and the field. */
export function readSourcesFile(path: string): Promise<Source[]> {
  return within(`IDGATE_TRUST_SOURCES (${path})`, async () => {
    const json = parseJson(decodeText(await readFile(path)));
    const { version = VERSION } = parsed(File.loose().partial(), Array.isArray(json) ? {} : json);
    if (version > VERSION) {
      throw new ConfigError(`it has format version ${version}, for a newer idgate; this one reads ${VERSION}`);
    }
    const entries: unknown[] = Array.isArray(json) ? json : parsed(File, json).sources;
    const sources: Source[] = [];
    for (const [index, entry] of entries.entries()) {
      const source = await within(`source ${index + 1}`, () => parseSource(entry, 'configured', dirname(path)));
      if (sources.some(({ name }) => name === source.name)) {
        throw new ConfigError(`two sources have the name ${source.name}`);
      }
      sources.push(source);
    }
    return sources;
  });
}
