// The file of `--readers`: which parts each reader has.
import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { MAX_READER_PARTS, isId } from '#messaging';
import { ConfigError, readTextFile } from '#runtime';
import { PART_KINDS } from '../drivers/kinds.js';
import type { PartKind } from '../drivers/parts.js';

export interface PartPlan {
  readonly type: string;
  readonly kind: PartKind;
  readonly options: unknown;
}

export interface StationPlan {
  readonly id: string;
  readonly nfcPhones: boolean;
  readonly parts: readonly PartPlan[];
  /** Where relative paths start from. */
  readonly folder: string;
}

const VERSION = 1;
const FILE = z.strictObject({
  version: z.literal(VERSION),
  readers: z.record(
    z.string(),
    z.strictObject({
      nfcPhones: z.boolean().default(true),
      parts: z
        .array(z.looseObject({ type: z.string().trim().toLowerCase() }))
        .min(1)
        .max(MAX_READER_PARTS - 1),
    }),
  ),
});

function checked<T>(schema: z.ZodType<T>, value: unknown, at: readonly PropertyKey[]): T {
  const { success, data, error } = schema.safeParse(value);
  if (success) {
    return data;
  }
  const [issue] = error.issues;
  const place = z.core.toDotPath([...at, ...(issue?.path ?? [])]);
  throw new ConfigError(`${place && `${place}: `}${issue?.message ?? ''}`);
}

/** JSON would keep the later of two, and a reader that was copied but not renamed would take another's place. */
function repeatedKey(json: string): string | undefined {
  const open: Set<string>[] = [];
  for (const [token, key, colon] of json.matchAll(/("(?:[^"\\]|\\.)*")(\s*:)?|[{}]/g)) {
    if (token === '{') {
      open.push(new Set());
    } else if (token === '}') {
      open.pop();
    } else if (key !== undefined && colon !== undefined) {
      if (open.at(-1)?.has(key)) {
        return key;
      }
      open.at(-1)?.add(key);
    }
  }
  return undefined;
}

function parseJson(text: string): unknown {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    // Its message may quote the file, which may hold a token.
    const position = /position (\d+)/.exec(String(error))?.[1];
    const line = position && ` (line ${text.slice(0, Number(position)).split('\n').length})`;
    throw new ConfigError(`it is not valid JSON${line ?? ''}`);
  }
  const repeated = repeatedKey(text);
  if (repeated !== undefined) {
    throw new ConfigError(`${repeated.slice(0, 80)} is given twice`);
  }
  const { version } = (json ?? {}) as { version?: unknown };
  if (typeof version === 'number' && version > VERSION) {
    throw new ConfigError(`it has version ${version}: upgrade idgate to use it`);
  }
  return json;
}

export async function planPart(
  { type, ...options }: { readonly type: string; readonly [option: string]: unknown },
  at: readonly PropertyKey[] = [],
): Promise<PartPlan> {
  const kind = Object.hasOwn(PART_KINDS, type) ? await PART_KINDS[type]?.() : undefined;
  if (!kind) {
    throw new ConfigError(`${z.core.toDotPath([...at, 'type'])}: give one of ${Object.keys(PART_KINDS).join(', ')}`);
  }
  return { type, kind, options: checked(kind.options, options, at) };
}

function refuseSharedDevices(stations: readonly StationPlan[]): void {
  const owners = new Map<string, string>();
  for (const { id, parts } of stations) {
    for (const claim of parts.flatMap(({ kind, options }) => kind.claims?.(options) ?? [])) {
      const owner = owners.get(claim);
      if (owner !== undefined) {
        throw new ConfigError(`${claim} is named twice, for ${owner} and for ${id}`);
      }
      owners.set(claim, id);
    }
  }
}

/** Throws a `ConfigError` that names the place. */
export async function parseReadersFile(text: string, folder: string): Promise<StationPlan[]> {
  const stations: StationPlan[] = [];
  for (const [id, { nfcPhones, parts }] of Object.entries(checked(FILE, parseJson(text), []).readers)) {
    if (!isId(id)) {
      throw new ConfigError(`${JSON.stringify(id.slice(0, 80))} cannot be a reader's name`);
    }
    const planned = await Promise.all(parts.map((part, index) => planPart(part, ['readers', id, 'parts', index])));
    stations.push({ id, nfcPhones, parts: planned, folder });
  }
  if (stations.length === 0) {
    throw new ConfigError('it names no reader');
  }
  refuseSharedDevices(stations);
  return stations;
}

export async function loadReadersFile(path: string): Promise<StationPlan[]> {
  const text = readTextFile('--readers', path);
  try {
    return await parseReadersFile(text, dirname(resolve(path)));
  } catch (error) {
    throw error instanceof ConfigError
      ? new ConfigError(`${path}: ${error.message}`.replace(/\p{Cc}/gu, '\ufffd'))
      : error;
  }
}
