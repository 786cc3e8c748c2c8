// Element values of any namespace as plain JSON.
import type { CborItem, CborKey, CborMap } from '#pki';
import { describeImage } from '../../emrtd/lds/image.js';
import type { ElementValue } from './data.js';

export const bytesValue = (bytes: Buffer): Record<string, ElementValue> => ({ ...describeImage(bytes) });

const keyText = (key: CborKey): string => (typeof key === 'object' ? key.toString('base64') : String(key));

function mapValue(map: CborMap): ElementValue {
  const entries = Array.from(map, ([key, value]) => [keyText(key), toJson(value)] as const);
  const object = Object.fromEntries(entries);
  // Keys such as 1 and "1" would fall together, and hide a value.
  return Object.keys(object).length === entries.length ? object : entries;
}

/** A tag gives way to its content, so a date stays the text that the issuer wrote, in no time zone but its own. */
export function toJson(item: CborItem): ElementValue {
  switch (item.type) {
    case 'text':
    case 'boolean':
      return item.value;
    case 'integer':
      return typeof item.value === 'bigint' ? String(item.value) : item.value;
    case 'float':
      return Number.isFinite(item.value) ? item.value : String(item.value);
    case 'bytes':
      return bytesValue(item.value);
    case 'array':
      return item.items.map(toJson);
    case 'map':
      return mapValue(item.map);
    case 'tag':
      return toJson(item.content);
    default:
      return null;
  }
}
