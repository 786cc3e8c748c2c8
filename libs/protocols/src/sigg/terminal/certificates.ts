// Authentication certificates, Annex B. They are older than those of BSI TR-03110, and share only some tags with them.
import { FormatError, type HashName, decodeOid, expectTag, readTlv, toBigInt, verifySignature } from '#pki';
import { recoverIso9796 } from '../../iso7816/iso9796.js';
import { SIGG_AID } from '../files/identifiers.js';
import { algorithmOfOid } from '../files/services.js';
import { Field, type KeyKind, certificateProfile, splitContent } from './header-lists.js';
import { type AuthKey, dsaKey, ecKey, pointOf, rsaKey, verifyPlain } from './keys.js';

const Do = { Certificate: 0x7f21, Content: 0x5f4e, Signature: 0x5f37, Remainder: 0x5f38, Authority: 0x42 } as const;
export const REFERENCE_BYTES = 8;

/** Table E.1. */
const WITH_RECOVERY = new Map<string, HashName>([
  ['1.3.36.3.4.2.2.1', 'sha1'],
  ['1.3.36.3.4.2.2.2', 'ripemd160'],
]);
const AUTHENTICATION_OIDS = { rsa: '1.3.36.7.2.1.1', dsa: '1.3.36.7.1.2.1.1', ec: '1.3.36.7.1.2.2.1' } as const;
/** Those that Table B.10 gives authorities. */
export const AUTHORITY_OIDS = { rsa: '1.3.36.3.4.2.2.1', dsa: '1.3.14.3.2.27', ec: '1.3.36.3.3.2.1' } as const;
const KEY_TYPES = { 'rsa-pkcs1': 'rsa', 'rsa-iso9796-2': undefined, dsa: 'dsa', ecdsa: 'ec' } as const;

/** A certificate as it is in a file: Tables B.11 and B.12. */
export interface SealedCertificate {
  /** CAR. */
  readonly authority: Buffer;
  readonly signature: Buffer;
  readonly recovers: boolean;
  /** The content; with message recovery, the part that is not inside the signature. */
  readonly visible: Buffer;
  /** What PSO: VERIFY CERTIFICATE takes, in order (§18.3.1). */
  readonly objects: readonly Buffer[];
}

export interface Authority {
  /** The CAR by which its certificates name it. */
  readonly reference: Buffer;
  readonly key: AuthKey;
  /** Of its signatures; in a card's or terminal's certificate, of the authentication. */
  readonly oid: string;
}

export interface CertificateContent extends Authority {
  readonly profile: number;
  readonly authority: Buffer;
  /** CHR, twelve bytes. `reference` is its last eight. */
  readonly holder: Buffer;
  /** By the profile, the role in the CHA and the OID together. `other`: they do not agree, or are not for SigG. */
  readonly role: 'authority' | 'card' | 'terminal' | 'other';
}

export function parseSealedCertificate(file: Buffer): SealedCertificate {
  const certificate = expectTag(readTlv(file), Do.Certificate, 'the authentication certificate');
  const signature = expectTag(certificate.find(Do.Signature), Do.Signature, "the certificate's signature");
  const content = certificate.find(Do.Content);
  if (content) {
    const authority = content.value.subarray(1, 1 + REFERENCE_BYTES);
    const objects = [content.raw, signature.raw];
    return { authority, signature: signature.value, recovers: false, visible: content.value, objects };
  }
  const remainder = certificate.find(Do.Remainder);
  return {
    authority: expectTag(certificate.find(Do.Authority), Do.Authority, "the certificate's authority").value,
    signature: signature.value,
    recovers: true,
    visible: remainder?.value ?? Buffer.alloc(0),
    objects: [signature.raw, ...(remainder ? [remainder.raw] : [])],
  };
}

/** The hash with which an authority signs, if the OID is that of a signature algorithm for its key. */
export function hashOfAuthority({ oid, key }: Omit<Authority, 'reference'>): HashName | undefined {
  const algorithm = algorithmOfOid(oid);
  if (algorithm) {
    return KEY_TYPES[algorithm.scheme] === key.type ? algorithm.hash : undefined;
  }
  return key.type === 'rsa' ? WITH_RECOVERY.get(oid) : undefined;
}

/** Annex B §1.7, by the tags of the key's parameters. */
function keyOf(kind: KeyKind, value: (tag: number) => Buffer, issuer: AuthKey | undefined): AuthKey {
  const number = (tag: number): bigint => toBigInt(value(tag));
  switch (kind) {
    case 'rsa':
      return rsaKey(number(0x81), number(0x82));
    case 'dsa':
      return dsaKey({ p: number(0x81), q: number(0x82), g: number(0x83) }, number(0x84));
    case 'root-curve':
      if (issuer?.type !== 'ec') {
        throw new FormatError('unsupported', "the key is on its root's curve, which is not known");
      }
      return ecKey(issuer.curve, value(0x86));
    default: {
      const field = kind === 'prime-curve' ? { p: number(0x81) } : { m: Number(number(0x87)), k: Number(number(0x88)) };
      return ecKey({ field, a: number(0x82), b: number(0x83), g: pointOf(value(0x84)), n: number(0x85) }, value(0x86));
    }
  }
}

/** Table B.7. */
function roleOf(profile: 'authority' | 'device', cha: Buffer, oid: string, key: AuthKey): CertificateContent['role'] {
  const roleId = cha.subarray(0, -1).equals(SIGG_AID) ? cha.at(-1) : undefined;
  if (profile === 'authority') {
    return roleId === 0 && hashOfAuthority({ oid, key }) ? 'authority' : 'other';
  }
  if (oid !== AUTHENTICATION_OIDS[key.type]) {
    return 'other';
  }
  return roleId === 0 ? 'card' : roleId === 1 || roleId === 2 ? 'terminal' : 'other';
}

export function parseContent(content: Buffer, issuer?: AuthKey): CertificateContent {
  const profile = content[0] ?? 0;
  const { role, kind, fields } = certificateProfile(profile);
  const value = splitContent(content, fields);
  const holder = value(Field.Holder);
  const oid = decodeOid(value(Field.Oid));
  const key = keyOf(kind, value, issuer);
  return {
    profile,
    authority: value(Field.Authority),
    holder,
    reference: holder.subarray(-REFERENCE_BYTES),
    role: roleOf(role, value(Field.Authorisation), oid, key),
    oid,
    key,
  };
}

/** Annex B §1.9 and §2.2. */
function signedContent({ recovers, visible, signature }: SealedCertificate, issuer: Authority): Buffer | undefined {
  const { key, oid } = issuer;
  const name = hashOfAuthority(issuer);
  if (name === undefined || recovers !== WITH_RECOVERY.has(oid)) {
    return undefined;
  }
  if (key.type !== 'rsa') {
    return verifyPlain(key, name, visible, signature) ? visible : undefined;
  }
  if (!recovers) {
    return verifySignature({ scheme: 'rsa-pkcs1', hash: name }, key, visible, signature) ? visible : undefined;
  }
  const recovered = recoverIso9796(key, name, signature, visible);
  return recovered && Buffer.concat([recovered, visible]);
}

/** The content, if this authority signed it under its own name. Throws `FormatError` if that cannot be read. */
export function openCertificate(sealed: SealedCertificate, issuer: Authority): CertificateContent | undefined {
  const signed = signedContent(sealed, issuer);
  const content = signed && parseContent(signed, issuer.key);
  return content?.authority.equals(issuer.reference) ? content : undefined;
}
