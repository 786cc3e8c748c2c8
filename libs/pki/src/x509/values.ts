import { Tag, type Tlv, expectTag } from '../asn1/index.js';
import { FormatError } from '../errors.js';

/** RFC 5280 §4.1.2.2 allows 20 bytes; some issuers go a little past that. */
const MAX_SERIAL_BYTES = 64;
const MAX_TIME_BYTES = 40;
/** BER's forms too: no seconds, a fraction, an offset. */
const TIME = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)?(?:[.,]\d+)?(?:Z|([+-]\d\d)(\d\d))$/;

/** The digits of a GeneralizedTime, whatever tag it has. A fraction of a second is dropped. */
export function decodeTime(text: string, what: string): Date {
  const [, year, month, day, hour, minute, second = '00', offsetHours, offsetMinutes] = TIME.exec(text) ?? [];
  if (year && month && day && hour && minute) {
    const local = `${year}-${month}-${day}T${hour}:${minute}:${second}`;
    const utc = new Date(`${local}Z`);
    const time = offsetHours && offsetMinutes ? new Date(`${local}${offsetHours}:${offsetMinutes}`) : utc;
    // Date takes 30 February for a day in March.
    if (utc.getUTCDate() === Number(day) && !Number.isNaN(time.getTime())) {
      return time;
    }
  }
  throw new FormatError('malformed', `${what} is not a time`);
}

/** Reads a UTCTime, whose years are 1950 to 2049 (RFC 5280 §4.1.2.5.1), or a GeneralizedTime. */
export function readTime(object: Tlv | undefined, what: string): Date {
  const short = object?.tag === Tag.UtcTime;
  const text = (short ? object : expectTag(object, Tag.GeneralizedTime, what)).value.toString(
    'latin1',
    0,
    MAX_TIME_BYTES,
  );
  return decodeTime(short ? (text < '50' ? '20' : '19') + text : text, what);
}

/** A serial number's two's complement bytes, without redundant leading ones. */
export function readSerialNumber(object: Tlv | undefined): Buffer {
  const { value } = expectTag(object, Tag.Integer, 'the serial number');
  if (value.length === 0 || value.length > MAX_SERIAL_BYTES) {
    throw new FormatError('malformed', `the serial number is empty, or longer than ${MAX_SERIAL_BYTES} bytes`);
  }
  let start = 0;
  while (start + 1 < value.length && value.readInt8(start) === value.readInt8(start + 1) >> 7) {
    start++;
  }
  return start === 0 ? value : value.subarray(start);
}

/** BER's rule: anything but zero is true. */
export function readBoolean(object: Tlv): boolean {
  return object.value.some((byte) => byte !== 0);
}
