// A card's signature as detached CMS (RFC 5652 §5). It has no signed attributes, so that one signature of the card,
// and one PIN, give both forms.
import {
  type Certificate,
  HASH_OIDS,
  KeyOid,
  Tag,
  der,
  encodeTlv,
  fromBigInt,
  parseSignedData,
  parseTlv,
  readSequence,
  readUnsigned,
  toBigInt,
  verifySigner,
} from '#pki';
import type { CardSignature, SignatureHash, SignatureScheme } from '../types.js';
import { type Algorithm, derForm } from './signature.js';

export const CMS_DATA = '1.2.840.113549.1.7.1';
const SIGNED_DATA = '1.2.840.113549.1.7.2';
/** BSI TR-03111's, for r ‖ s. X9.62 has no identifier for this hash. */
const ECDSA_PLAIN_RIPEMD160 = '0.4.0.127.0.7.1.1.4.1.6';

/** RFC 3370 §3, RFC 5753 §2.1.1 and RFC 5754 §3. */
const OIDS: Readonly<Record<SignatureScheme, Partial<Record<SignatureHash, string>>>> = {
  'rsa-pkcs1': { sha1: KeyOid.rsa, ripemd160: KeyOid.rsa, sha256: KeyOid.rsa, sha384: KeyOid.rsa, sha512: KeyOid.rsa },
  'rsa-iso9796-2': {},
  dsa: { sha1: '1.2.840.10040.4.3', sha256: '2.16.840.1.101.3.4.3.2' },
  ecdsa: {
    sha1: '1.2.840.10045.4.1',
    ripemd160: ECDSA_PLAIN_RIPEMD160,
    sha256: '1.2.840.10045.4.3.2',
    sha384: '1.2.840.10045.4.3.3',
    sha512: '1.2.840.10045.4.3.4',
  },
};

function encodeDetached(
  oid: string,
  name: SignatureHash,
  signature: Buffer,
  signer: Certificate,
  path: readonly Certificate[],
): Buffer {
  const digest = der.sequence(der.oid(HASH_OIDS[name]));
  const signerInfo = der.sequence(
    der.integer(1),
    der.sequence(signer.issuer.raw, encodeTlv(Tag.Integer, signer.serialNumber)),
    digest,
    der.sequence(der.oid(oid), ...(oid === KeyOid.rsa ? [der.null()] : [])),
    der.octets(signature),
  );
  const certificates = encodeTlv(0xa0, parseTlv(der.set(...path.map(({ raw }) => raw))).value);
  const signedData = der.sequence(
    der.integer(1),
    der.set(digest),
    der.sequence(der.oid(CMS_DATA)),
    certificates,
    der.set(signerInfo),
  );
  return der.sequence(der.oid(SIGNED_DATA), encodeTlv(0xa0, signedData));
}

/** r and s in strict DER, and side by side at the length of the group's order. */
function bothForms(found: Buffer, { publicKey }: Certificate): { strict: Buffer; plain: Buffer } {
  const numbers = readSequence(parseTlv(found), 'the signature').map((one) => readUnsigned(one, 'the signature'));
  const dsaSize = [20, 28, 32].find((size) => numbers.every((one) => one >> BigInt(8 * size) === 0n));
  const size = publicKey.type === 'ec' ? Math.ceil(publicKey.bits / 8) : dsaSize;
  return {
    strict: der.sequence(...numbers.map((one) => der.integer(one))),
    plain: Buffer.concat(numbers.map((one) => fromBigInt(one, size))),
  };
}

/** A signer may drop leading zeros, or add one. OpenSSL takes only the length of the modulus. */
function rsaForms(value: Buffer, { publicKey }: Certificate): { strict: Buffer; plain: Buffer } {
  const exact = fromBigInt(toBigInt(value), Math.ceil(publicKey.bits / 8));
  return { strict: exact, plain: exact };
}

/** The forms in which a caller gets a signature that has verified. */
export function exportSignature(
  algorithm: Algorithm,
  data: Buffer,
  value: Buffer,
  { certificate, path }: { readonly certificate: Certificate; readonly path: readonly Certificate[] },
): CardSignature {
  const { scheme, hash } = algorithm;
  const found =
    scheme === 'dsa' || scheme === 'ecdsa' ? derForm(algorithm, certificate.publicKey, data, value) : undefined;
  const { strict, plain } = found ? bothForms(found, certificate) : rsaForms(value, certificate);
  const oid = OIDS[scheme][hash];
  const cms = oid && encodeDetached(oid, hash, oid === ECDSA_PLAIN_RIPEMD160 ? plain : strict, certificate, path);
  // Data that is itself a set of signed attributes makes no sound CMS of this kind.
  const signedData = cms ? parseSignedData(cms, data) : undefined;
  const isSound = signedData && verifySigner(signedData, signedData.signers[0], certificate).status === 'passed';
  return { scheme, hash, value: plain.toString('base64'), ...(cms && isSound && { cms: cms.toString('base64') }) };
}
