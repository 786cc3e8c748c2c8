// JSON from an issuer. No error quotes it: it is personal.
import { type CborItem, CborMap, FormatError } from '#pki';

export type JsonObject = Readonly<Record<string, unknown>>;

/** As for CBOR. */
const MAX_DEPTH = 32;
const raw = Buffer.alloc(0);

const isJsonObject = (value: unknown): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function jsonObject(value: unknown, what: string): JsonObject {
  if (!isJsonObject(value)) {
    throw new FormatError('malformed', `${what} is not a JSON object`);
  }
  return value;
}

export function parseJsonObject(bytes: Buffer, what: string): JsonObject {
  let value: unknown;
  try {
    value = JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch {
    throw new FormatError('malformed', `${what} is not JSON`);
  }
  return jsonObject(value, what);
}

/** So that one reader of Table 5's types serves both ways of retrieval. */
export function asCborItem(value: unknown, depth = 0): CborItem {
  if (depth > MAX_DEPTH) {
    throw new FormatError('too-large', `an element is nested more than ${MAX_DEPTH} deep`);
  }
  if (Array.isArray(value)) {
    return { type: 'array', items: value.map((item) => asCborItem(item, depth + 1)), raw };
  }
  if (isJsonObject(value)) {
    const entries = Object.entries(value).map(([key, item]) => [key, asCborItem(item, depth + 1)] as const);
    return { type: 'map', map: new CborMap(entries), raw };
  }
  switch (typeof value) {
    case 'string':
      return { type: 'text', value, raw };
    case 'boolean':
      return { type: 'boolean', value, raw };
    case 'number':
      return { type: Number.isSafeInteger(value) ? 'integer' : 'float', value, raw };
    default:
      return { type: 'null', raw };
  }
}
