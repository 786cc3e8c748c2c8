// The types of ISO 18013-5 §7.2. Issuers stray from them, so each also reads the other forms that lose nothing.
import { type CborItem, CborTag } from '#pki';
import type { ElementValue } from './data.js';
import { present } from './fields.js';
import { bytesValue, toJson } from './json.js';

export interface Reading {
  readonly value: ElementValue;
  /** Whether it was encoded as the standard says. */
  readonly exact: boolean;
}

/** Gives `undefined` for an item that cannot be read as this type. */
export type ElementType = (item: CborItem) => Reading | undefined;

const exactly = (value: ElementValue): Reading => ({ value, exact: true });
const loosely = (value: ElementValue): Reading => ({ value, exact: false });

export const tstr: ElementType = (item) => {
  if (item.type === 'text') {
    return exactly(item.value);
  }
  return item.type === 'integer' ? loosely(String(item.value)) : undefined;
};

export const uint: ElementType = (item) => {
  if (item.type === 'integer' || item.type === 'float') {
    const isUint = typeof item.value === 'number' && Number.isSafeInteger(item.value) && item.value >= 0;
    return isUint ? { value: item.value, exact: item.type === 'integer' } : undefined;
  }
  return item.type === 'text' && /^\d{1,15}$/.test(item.value) ? loosely(Number(item.value)) : undefined;
};

export const bool: ElementType = (item) => (item.type === 'boolean' ? exactly(item.value) : undefined);

/** Java and Kotlin issuers write bytes as an array of numbers, which may be signed. */
function bytesOfArray(items: readonly CborItem[]): Buffer | undefined {
  const numbers = items.map((item) => (item.type === 'integer' ? Number(item.value) : NaN));
  return numbers.every((number) => number >= -128 && number <= 255) ? Buffer.from(numbers) : undefined;
}

function bytesOfText(text: string): Buffer | undefined {
  const digits = text.replace(/^data:[\w/+.-]{1,64};base64,/, '').replace(/={1,2}$/, '');
  return digits.length % 4 === 1 || /[^\w+/-]/.test(digits) ? undefined : Buffer.from(digits, 'base64');
}

const looseBytes = (item: CborItem): Buffer | undefined =>
  item.type === 'array' ? bytesOfArray(item.items) : item.type === 'text' ? bytesOfText(item.value) : undefined;

export const bstr: ElementType = (item) => {
  const bytes = item.type === 'bytes' ? item.value : looseBytes(item);
  return bytes && { value: bytesValue(bytes), exact: item.type === 'bytes' };
};

const IMAGE_TYPES: readonly ElementValue[] = ['image/jpeg', 'image/jp2', 'image/j2c'];

/** §7.2.2, §7.2.7. An empty string is no portrait. */
export const image: ElementType = (item) => {
  const reading = bstr(item);
  const { mediaType = null, base64 } = (reading?.value ?? {}) as Record<string, ElementValue | undefined>;
  return reading && base64 !== '' ? { ...reading, exact: reading.exact && IMAGE_TYPES.includes(mediaType) } : undefined;
};

const DATE = /^(\d{4}-\d\d-\d\d)(T([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,9})?(Z|[+-]([01]\d|2[0-3]):[0-5]\d))?$/;

function isCalendarDay(day: string): boolean {
  const midnight = new Date(day);
  // Date turns 30 February into a day in March.
  return !Number.isNaN(midnight.getTime()) && midnight.getUTCDate() === Number(day.slice(8));
}

/** Whether the text is a full-date or a date-time of RFC 3339. */
export function isDateText(text: string): boolean {
  const day = DATE.exec(text)?.[1];
  return day !== undefined && isCalendarDay(day);
}

interface DateReading {
  readonly text: string;
  readonly day: string;
  /** The form that it has, tag and all, if that is one of the standard's. */
  readonly form: 'full-date' | 'tdate' | undefined;
}

function readDate(item: CborItem): DateReading | undefined {
  const tag = item.type === 'tag' ? item.tag : undefined;
  const content = item.type === 'tag' ? item.content : item;
  const [text, day, time, , fraction, zone] = (content.type === 'text' && DATE.exec(content.value)) || [];
  if (text === undefined || day === undefined || !isCalendarDay(day)) {
    return undefined;
  }
  if (time === undefined) {
    return { text, day, form: tag === CborTag.FullDate ? 'full-date' : undefined };
  }
  return { text, day, form: tag === CborTag.DateTime && fraction === undefined && zone === 'Z' ? 'tdate' : undefined };
}

/** The calendar day as it is written: as a point in time, a birthday would shift between time zones. */
export const fullDate: ElementType = (item) => {
  const date = readDate(item);
  return date && { value: date.day, exact: date.form === 'full-date' };
};

export const tdate: ElementType = (item) => {
  const date = readDate(item);
  return date && { value: date.text, exact: date.form === 'tdate' };
};

export const tdateOrFullDate: ElementType = (item) => {
  const date = readDate(item);
  return date && { value: date.text, exact: date.form !== undefined };
};

function gathered(
  readings: readonly (Reading | undefined)[],
  join: (values: ElementValue[]) => ElementValue,
): Reading | undefined {
  return readings.every((reading) => reading !== undefined)
    ? { value: join(readings.map(({ value }) => value)), exact: readings.every(({ exact }) => exact) }
    : undefined;
}

export function arrayOf(type: ElementType): ElementType {
  return (item) => (item.type === 'array' ? gathered(item.items.map(type), (values) => values) : undefined);
}

/** A map that must have the member `needed`. Members that the standard does not name are kept. */
export function record(needed: string, members: Record<string, ElementType>): ElementType {
  const types = new Map(Object.entries(members));
  return (item) => {
    if (item.type !== 'map' || present(item.map.get(needed)) === undefined) {
      return undefined;
    }
    const entries = [...item.map]
      .filter(([, value]) => present(value))
      .map(([key, value]) => [String(key), value] as const);
    const readings = entries.map(([key, value]) => {
      const type = types.get(key);
      return type ? type(value) : exactly(toJson(value));
    });
    return gathered(readings, (values) => Object.fromEntries(entries.map(([key], index) => [key, values[index]])));
  };
}
