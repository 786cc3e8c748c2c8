// Tells binary trust objects apart by their content.
import { Tag, type Tlv, readOid, readTlv } from '../../asn1/index.js';
import { attempt } from '../../attempt.js';
import { parseSignedData } from '../../cms/index.js';
import { FormatError } from '../../errors.js';
import { isStatusList, parseStatusList } from '../../status/list.js';
import { parseCertificate, parseCrl } from '../../x509/index.js';
import type { TrustObject } from '../types.js';
import { BLOCK_LIST_OID, parseBlockList } from './block-list.js';
import { DEFECT_LIST_OID, DEVIATION_LIST_OID, parseFaults } from './fault-lists.js';
import { MASTER_LIST_OID, parseMasterList } from './master-list.js';
import { parseVical } from './vical.js';

const SIGNED_DATA_OID = '1.2.840.113549.1.7.2';
const [CMS_CERTIFICATES, CMS_CRLS] = [0xa0, 0xa1];
/** An array of four, with or without tag 18, that starts with a byte string. */
const COSE_SIGN1 = /^(d2)?(84|9f)[45]/;

/** A damaged part of a bundle is its error, and a part of some other kind is `undefined`. */
export type Recognised = TrustObject | FormatError | undefined;

/** Line breaks that a download added, and the padding of a block. */
const FILLERS = new Set([0x00, 0x09, 0x0a, 0x0d, 0x1a, 0x20]);

function fromSigned(object: Tlv): TrustObject {
  // A CRL has its dates at the top of the signed part, where a certificate has them in a sequence.
  const fields = object.children()[0]?.children() ?? [];
  return fields.some(({ tag }) => tag === Tag.UtcTime || tag === Tag.GeneralizedTime)
    ? { type: 'crl', crl: parseCrl(object.raw) }
    : { type: 'certificate', certificate: parseCertificate(object.raw) };
}

function* fromCms(contentInfo: Tlv): Generator<Recognised> {
  const fields = contentInfo.children()[1]?.children()[0]?.children() ?? [];
  if (fields.at(-1)?.value.length === 0) {
    // No signers: a PKCS #7 bundle, as Windows exports.
    const bags = fields.filter(({ tag }) => tag === CMS_CERTIFICATES || tag === CMS_CRLS);
    for (const member of bags.flatMap((bag) => bag.children())) {
      yield attempt(() => fromSigned(member));
    }
    return;
  }
  const contentType = readOid(fields[2]?.children()[0], "the signed content's type");
  if (contentType === MASTER_LIST_OID) {
    yield parseMasterList(parseSignedData(contentInfo.raw));
  } else if (contentType === DEVIATION_LIST_OID || contentType === DEFECT_LIST_OID) {
    const type = contentType === DEFECT_LIST_OID ? 'defect-list' : 'deviation-list';
    const signedData = parseSignedData(contentInfo.raw);
    yield { type, signedData, ...parseFaults(type, signedData.content) };
  } else if (contentType === BLOCK_LIST_OID) {
    yield parseBlockList(parseSignedData(contentInfo.raw));
  } else {
    yield undefined;
  }
}

function fromDer(object: Tlv): Iterable<Recognised> {
  const [first, second, third] = object.children();
  if (first?.tag === Tag.Sequence && second?.tag === Tag.Sequence && third?.tag === Tag.BitString) {
    return [fromSigned(object)];
  }
  return attempt(() => readOid(first, 'type')) === SIGNED_DATA_OID ? fromCms(object) : [undefined];
}

function* guarded(object: Tlv): Generator<Recognised> {
  try {
    yield* fromDer(object);
  } catch (error) {
    if (!(error instanceof FormatError)) {
      throw error;
    }
    yield error;
  }
}

/** The text "0…" starts like a SEQUENCE too, but no trust object is short enough for ASCII to be its length. */
const startsDer = (bytes: Buffer, at: number): boolean => bytes[at] === Tag.Sequence && (bytes[at + 1] ?? 0) >= 0x80;

function fromCose(bytes: Buffer): TrustObject | undefined {
  return isStatusList(bytes) ? { type: 'status-list', statusList: parseStatusList(bytes) } : parseVical(bytes);
}

/** One part at a time, so that the caller can give up on a flood of them. DER files may be joined, as with `cat`. */
export function* recognise(bytes: Buffer): Generator<Recognised> {
  if (COSE_SIGN1.test(bytes.toString('hex', 0, 3))) {
    yield attempt(() => fromCose(bytes));
    return;
  }
  let at = 0;
  while (startsDer(bytes, at)) {
    const object = attempt(() => readTlv(bytes, at));
    if (object instanceof FormatError) {
      yield object;
      return;
    }
    yield* guarded(object);
    at = object.end;
    while (FILLERS.has(bytes[at] ?? -1)) {
      at++;
    }
  }
  if (at < bytes.length) {
    yield undefined;
  }
}
