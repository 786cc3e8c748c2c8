// EF.PK.RCA.DS and EF.PK.CA.DS, Annex A §4.
import {
  FormatError,
  Tag,
  attempt,
  describeKey,
  expectTag,
  keyFingerprint,
  parseName,
  parsePublicKey,
  readSequence,
  readSerialNumber,
  readTlv,
  toHex,
} from '#pki';
import type { CardRootKey } from '../types.js';

/** The file has 512 bytes, and is meant for the keys of a year or two. */
const MAX_KEYS = 32;

export function parseRootKeys(file: Buffer): CardRootKey[] {
  const entries = expectTag(readTlv(file), Tag.Set, 'the set of root keys').children();
  if (entries.length > MAX_KEYS) {
    throw new FormatError('too-large', `there are more than ${MAX_KEYS} root keys`);
  }
  return entries.map((entry) => {
    const [subject, ...rest] = readSequence(entry, 'a root key');
    const spki = expectTag(rest.pop(), Tag.Sequence, 'a root key').raw;
    const key = attempt(() => parsePublicKey(spki));
    return {
      subject: parseName(subject, "a root key's subject").text,
      serialNumber: rest[0] && toHex(readSerialNumber(rest[0])),
      key: key instanceof FormatError ? 'unsupported' : describeKey(key),
      keyFingerprint: keyFingerprint(spki),
    };
  });
}
