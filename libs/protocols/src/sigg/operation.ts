// Checks what a caller asks of a card, before the card is touched. A misspelt key is refused.
import { FormatError, parseCertificate } from '#pki';
import { flag, invalid, list, matching, object, oneOf, quoted } from '../json.js';
import { parseDescriptors } from './files/descriptors.js';
import { SIGNATURE_HASHES, SIGNATURE_SCHEMES, type SignatureAction, type SignatureOperation } from './types.js';

export const MAX_SIGNED_BYTES = 16 * 1024 * 1024;
/** That of RSA-8192. */
const MAX_CARD_SIGNATURE_BYTES = 1024;
const MAX_CERTIFICATE_BYTES = 16 * 1024;
const MAX_CERTIFICATES = 8;
const MAX_DESCRIPTOR_SETS = 16;

/** Either alphabet, with or without line breaks. Node's decoder skips anything else, so it is refused here. */
export function decodeBase64(value: unknown, path: string, maxBytes: number): Buffer {
  if (typeof value !== 'string') {
    throw invalid(path, value === undefined ? 'is missing' : 'must be base64');
  }
  const digits = value.length > 2 * maxBytes + 4 ? value : value.replace(/\s+/g, '').replace(/={1,2}$/, '');
  if (digits.length > Math.ceil((4 * maxBytes) / 3)) {
    throw new FormatError('too-large', `${path} has more than ${maxBytes} bytes`);
  }
  if (digits.length % 4 === 1 || /[^\w+/-]/.test(digits)) {
    throw invalid(path, 'must be base64');
  }
  return Buffer.from(digits, 'base64');
}

/** In either case, with or without spaces and colons. */
export function decodeHex(value: unknown, path: string, maxBytes: number): Buffer {
  const digits = typeof value === 'string' ? value.replace(/[\s:]/g, '') : value;
  const pattern = new RegExp(`^(?:[0-9a-f]{2}){1,${maxBytes}}$`, 'i');
  return Buffer.from(matching(digits, path, pattern, `1 to ${maxBytes} bytes in hex`), 'hex');
}

/** Runs a parser, and puts the place in front of its complaint. */
export function at<T>(path: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw error instanceof FormatError ? new FormatError(error.code, `${path}: ${error.message}`) : error;
  }
}

type Reader = (value: unknown, path: string) => unknown;

const optional =
  (read: Reader): Reader =>
  (value, path) =>
    value === undefined ? undefined : read(value, path);
const choice = (choices: readonly unknown[]): Reader => optional((value, path) => oneOf(value, path, choices));
const yesOrNo = optional((value, path) => flag(value, path, false));
const base64 =
  (maxBytes: number): Reader =>
  (value, path) =>
    decodeBase64(value, path, maxBytes).toString('base64');
const ascii =
  (max: number): Reader =>
  (value, path) =>
    matching(value, path, new RegExp(`^(?! *$)[ -~]{1,${max}}$`), `1 to ${max} ASCII characters, not all spaces`);

const certificates: Reader = (value, path) =>
  list(value, path, MAX_CERTIFICATES).map((one, index) => {
    const bytes = decodeBase64(one, `${path}[${index}]`, MAX_CERTIFICATE_BYTES);
    return at(`${path}[${index}]`, () => parseCertificate(bytes)).raw.toString('base64');
  });

const descriptorSets: Reader = (value, path) => {
  const sets = Object.entries(object(value, path));
  if (sets.length > MAX_DESCRIPTOR_SETS) {
    throw invalid(path, `has more than ${MAX_DESCRIPTOR_SETS} sets`);
  }
  return Object.fromEntries(
    sets.map(([name, set]) => {
      const place = `${path}[${quoted(name)}]`;
      const bytes = decodeHex(set, place, 4096);
      at(place, () => parseDescriptors(bytes));
      return [decodeHex(name, `the name of ${place}`, 16).toString('hex'), bytes.toString('hex')];
    }),
  );
};

const SETTINGS = {
  customerTerminal: yesOrNo,
  logicalChannel: choice([1, 2, 3]),
  descriptorSets: optional(descriptorSets),
};
const holder = choice(['pin', 'biometric']);
const hash = choice(SIGNATURE_HASHES);
const data = base64(MAX_SIGNED_BYTES);

const FIELDS: Readonly<Record<SignatureAction, Readonly<Record<string, Reader>>>> = {
  identify: {},
  sign: {
    data,
    holder,
    hash,
    scheme: choice(SIGNATURE_SCHEMES),
    certificates: optional(certificates),
    documentId: optional(ascii(20)),
    terminalId: optional(ascii(18)),
  },
  'verify-in-card': {
    data,
    hash,
    signature: base64(MAX_CARD_SIGNATURE_BYTES),
    keyReference: (value, path) => decodeHex(value, path, 15).toString('hex'),
  },
  'read-log': { holder },
  'pin-status': { holder },
  'change-pin': { holder },
  'reset-pin': { holder, keepPin: yesOrNo },
  'change-display-message': { holder, message: ascii(8) },
};

export const SIGNATURE_ACTIONS = Object.keys(FIELDS) as readonly SignatureAction[];

/** The operation with its base64 and hex in one form. Throws `FormatError`, which names the field. */
export function parseSignatureOperation(json: unknown): SignatureOperation {
  const action = oneOf(object(json, 'the operation').action, 'action', SIGNATURE_ACTIONS);
  const readers = Object.entries<Reader>({ ...FIELDS[action], ...SETTINGS });
  const given = object(json, 'the operation', ['action', ...readers.map(([key]) => key)]);
  const fields = readers.map(([key, read]) => [key, read(given[key], key)]).filter(([, value]) => value !== undefined);
  return { action, ...Object.fromEntries(fields) } as SignatureOperation;
}
