// Verifies a signature without its card.
import {
  type Certificate,
  type Finding,
  FormatError,
  Tag,
  type TrustStore,
  attempt,
  findSignerCertificate,
  parseCertificate,
  parseSignedData,
  readOid,
  readTlv,
  unwrapInput,
  verifySigner,
} from '#pki';
import { oneOf } from '../../json.js';
import { type Circumstances, type LegacyAlgorithm, type Result, concludedResult } from '../../result/index.js';
import { check, failed, undecided } from '../codes.js';
import { MAX_SIGNED_BYTES, at } from '../operation.js';
import {
  SIGNATURE_HASHES,
  SIGNATURE_SCHEMES,
  type SignatureCardData,
  type SignatureHash,
  type SignatureScheme,
} from '../types.js';
import { CMS_DATA, exportSignature } from './cms.js';
import { AlgorithmPolicy, legacyOfHash, legacyOfKey } from './policy.js';
import { type Algorithm, BAD_SIGNATURE, GOOD_SIGNATURE, fitsKey, verifyValue } from './signature.js';
import { judgeSigner } from './signer.js';

const MAX_CERTIFICATES = 32;
/** A card has up to three keys, and each try hashes the data up to ten times. */
const MAX_SIGNERS_TRIED = 4;
const MAX_FILE_BYTES = 1024 * 1024;

export interface SignedDocument {
  readonly data: Buffer;
  /** The card's signature, or detached CMS: binary, PEM, base64 or hex. */
  readonly signature: Buffer;
  /** Files of X.509 certificates, in any order. CMS usually has its own. */
  readonly certificates?: readonly Buffer[];
  /** For a signature that is not CMS. By default, each that fits the key is tried. */
  readonly scheme?: SignatureScheme;
  readonly hash?: SignatureHash;
}

export interface VerifySignatureOptions extends Circumstances {
  readonly trust: TrustStore;
}

interface Examined {
  readonly finding: Finding;
  readonly signer?: Certificate;
  readonly certificates: readonly Certificate[];
  readonly legacy?: readonly LegacyAlgorithm[];
  readonly algorithm?: Algorithm;
}

const NO_SIGNER = undecided('signer-not-found', "The holder's certificate was not given");

function objectsIn(file: Buffer): Buffer[] {
  if (file.length > MAX_FILE_BYTES) {
    throw new FormatError('too-large', `it has more than ${MAX_FILE_BYTES} bytes`);
  }
  return unwrapInput(file);
}

function readCertificates(files: readonly Buffer[]): Certificate[] {
  const objects = files.slice(0, MAX_CERTIFICATES + 1).flatMap((file) => at('a certificate', () => objectsIn(file)));
  if (objects.length > MAX_CERTIFICATES) {
    throw new FormatError('too-large', `there are more than ${MAX_CERTIFICATES} certificates`);
  }
  return objects.map((object, index) => at(`certificate ${index + 1}`, () => parseCertificate(object)));
}

/** By its start, so that one which is cut short is reported as that. */
function isCms(bytes: Buffer): boolean {
  const headerLength = (bytes[1] ?? 0) > 0x80 ? 2 + ((bytes[1] ?? 0) & 0x7f) : 2;
  const type = attempt(() => readOid(readTlv(bytes, headerLength), 'the type'));
  return bytes[0] === Tag.Sequence && typeof type === 'string' && type.startsWith('1.2.840.113549.1.7.');
}

function examineCms(cms: Buffer, data: Buffer, given: readonly Certificate[]): Examined {
  const parsed = at('the signature', () => parseSignedData(cms, data));
  if (parsed.signers.length > 1) {
    throw new FormatError('unsupported', 'the signature has several signers, and one result speaks of one');
  }
  const signedData = { ...parsed, certificates: [...parsed.certificates, ...given] };
  const { certificates, signers, contentType } = signedData;
  const [info] = signers;
  const signer = findSignerCertificate(signedData, info);
  if (signer === undefined) {
    return { finding: NO_SIGNER, certificates };
  }
  const { digestAlgorithm, signatureAlgorithm } = info;
  const hashes = [
    digestAlgorithm,
    signatureAlgorithm && 'hash' in signatureAlgorithm ? signatureAlgorithm.hash : undefined,
  ];
  const finding =
    contentType === CMS_DATA
      ? verifySigner(signedData, info, signer)
      : failed('wrong-content-type', `What was signed has the content type ${contentType}, not that of plain data`);
  return { finding, signer, certificates, legacy: hashes.flatMap(legacyOfHash) };
}

function examineUnder(
  signer: Certificate,
  value: Buffer,
  document: SignedDocument,
  certificates: readonly Certificate[],
): Examined {
  const key = attempt(() => signer.publicKey);
  if (key instanceof FormatError) {
    return {
      finding: undecided('unsupported-algorithm', `The holder's key cannot be used: ${key.message}`),
      signer,
      certificates,
    };
  }
  const schemes = document.scheme ? [oneOf(document.scheme, 'scheme', SIGNATURE_SCHEMES)] : SIGNATURE_SCHEMES;
  const hashes = document.hash ? [oneOf(document.hash, 'hash', SIGNATURE_HASHES)] : SIGNATURE_HASHES;
  const algorithm = schemes
    .filter((scheme) => fitsKey(scheme, key))
    .flatMap((scheme) => hashes.map((hash) => ({ scheme, hash })))
    .find((one) => verifyValue(one, key, document.data, value));
  return {
    finding: algorithm ? GOOD_SIGNATURE : BAD_SIGNATURE,
    signer,
    certificates,
    algorithm,
    legacy: legacyOfHash(algorithm?.hash),
  };
}

/** The holder's certificate has issued none of the others. Of several such, it is the one whose key verifies. */
function examineValue(value: Buffer, document: SignedDocument, certificates: readonly Certificate[]): Examined {
  const examined = certificates
    .filter(
      ({ subject }) => !certificates.some((one) => one.subject.key !== subject.key && one.issuer.key === subject.key),
    )
    .slice(0, MAX_SIGNERS_TRIED)
    .map((signer) => examineUnder(signer, value, document, certificates));
  return examined.find(({ algorithm }) => algorithm) ?? examined[0] ?? { finding: NO_SIGNER, certificates };
}

/** A short binary signature can look like damaged text, so such a file is tried as it is. */
function examine(document: SignedDocument): Examined & { readonly value: Buffer } {
  const { data, signature } = document;
  const certificates = readCertificates(document.certificates ?? []);
  const unwrapped = attempt(() => objectsIn(signature));
  const [value = signature] = unwrapped instanceof FormatError ? [] : unwrapped;
  const examined = isCms(value) ? examineCms(value, data, certificates) : examineValue(value, document, certificates);
  if (unwrapped instanceof FormatError && examined.finding.status !== 'passed') {
    throw new FormatError(unwrapped.code, `the signature: ${unwrapped.message}`);
  }
  return { ...examined, value };
}

/**
 * Verifies a signature over data, and the holder's certificate at the given time. Throws `FormatError` for input that
 * cannot be read.
 *
 * @example
 * const result = verifyCardSignature({ data, signature: cms }, { trust, at: new Date(), profile: PROFILES['sigg-1998'] });
 */
export function verifyCardSignature(
  document: SignedDocument,
  options: VerifySignatureOptions,
): Result<SignatureCardData> {
  const started = performance.now();
  if (document.data.length > MAX_SIGNED_BYTES) {
    throw new FormatError('too-large', `the data has more than ${MAX_SIGNED_BYTES} bytes`);
  }
  const policy = new AlgorithmPolicy(options.profile);
  const { finding, signer, certificates, legacy = [], algorithm, value } = examine(document);
  const judged = signer && judgeSigner(signer, certificates, { ...options, policy });
  const used = [...legacy, ...(signer ? legacyOfKey(signer) : [])];
  const objection = finding.status === 'passed' ? policy.objection(used) : undefined;
  policy.note([...used, ...(judged?.legacy ?? [])]);

  const signature = objection
    ? undecided('algorithm-not-allowed', `The signature verifies, but ${objection}`)
    : finding;
  const findings = {
    checks: [check('signature', signature), ...(judged?.checks ?? [])],
    warnings: [...policy.warnings, ...(judged?.warnings ?? [])],
    data: {
      action: 'verify',
      ...judged?.data,
      ...(algorithm && judged && { signature: exportSignature(algorithm, document.data, value, judged) }),
    },
  } as const;
  const stats = { durationMs: Math.round(performance.now() - started), roundTrips: 0, apdus: 0 };
  return concludedResult('signature-card', findings, stats, options);
}
