// The authorities that certify cards and customer terminals to each other: DIN NI-17.4 §9, Fig. 4.
import { generateKeyPairSync } from 'node:crypto';
import { decodeOid, fromHex } from '#pki';
import { type SpecimenKey, detached, generateSpecimenKey } from '../pki/keys.js';
import {
  AUTHENTICATION_KINDS,
  type AuthenticationKind,
  type CertifiedKey,
  type Issuer,
  SIGG_AID,
  encodeContent,
  sealContent,
} from './authentication-certificates.js';
import { numbersOf } from './keys.js';

export interface AuthenticationPkiOptions {
  /** `rsa-1024` by default. */
  readonly kind?: AuthenticationKind;
  /** The encoded OID, in hex, of the root's signatures: by default that of Table B.10. */
  readonly rootAlgorithm?: string;
}

export interface AuthenticationCertificateOptions {
  /** By default DEABC issues cards' and terminals' certificates, and the root those of authorities. */
  readonly issuer?: Issuer;
  readonly key?: SpecimenKey;
  /** In place of what the role has. */
  readonly subject?: Partial<CertifiedKey>;
  /** Changes the content before it is signed. */
  readonly alter?: (content: Buffer) => Buffer;
}

export interface Credential extends Issuer {
  readonly certificate: Buffer;
  readonly certified: CertifiedKey;
}

const TERMINAL_SERIAL = fromHex('D276 0001 0000 0000 0000 0042');

/** Tables B.2 and B.3: for entity authentication, with a key of 1998. */
const referenceOf = (name: string): Buffer => Buffer.concat([Buffer.from(name, 'ascii'), fromHex('10 01 98')]);
/** Tables B.4 and B.5. */
const filled = (reference: Buffer): Buffer => Buffer.concat([Buffer.alloc(12), reference]).subarray(-12);

export function generateAuthenticationKey(kind: AuthenticationKind): SpecimenKey {
  switch (kind) {
    case 'rsa-768':
      return generateSpecimenKey({ type: 'rsa', bits: 768 });
    case 'rsa-1024':
      return generateSpecimenKey({ type: 'rsa', bits: 1024 });
    case 'dsa':
      return generateSpecimenKey({ type: 'dsa', bits: 1024 });
    case 'binary-curve': {
      // Its field has a trinomial, and its cofactor is 4.
      const pair = generateKeyPairSync('ec', { namedCurve: 'sect233k1', paramEncoding: 'explicit' });
      const spki = pair.publicKey.export({ type: 'spki', format: 'der' });
      return { type: 'ec', privateKey: detached(pair.privateKey), spki };
    }
    default:
      return generateSpecimenKey({ type: 'ec' });
  }
}

export class AuthenticationPki {
  readonly kind: AuthenticationKind;
  /** DEPCA, whose key every card has (§18.3). */
  readonly root: Omit<Credential, 'certificate'>;
  /** DEABC, the cards' authority. */
  readonly authority: Credential;
  private defaultTerminal: Credential | undefined;

  constructor({ kind = 'rsa-1024', rootAlgorithm }: AuthenticationPkiOptions = {}) {
    this.kind = kind;
    const oid = rootAlgorithm ?? AUTHENTICATION_KINDS[kind].authority;
    this.root = this.subject(referenceOf('DEPCA'), 'authority', { subject: { oid } });
    this.authority = this.issueAuthority('DEABC');
  }

  /** One that a card verifies in one step. */
  get terminal(): Credential {
    return (this.defaultTerminal ??= this.issueTerminal());
  }

  issueAuthority(name: string, options: AuthenticationCertificateOptions = {}): Credential {
    return this.issue(referenceOf(name), 'authority', { issuer: this.root, ...options });
  }

  issueCard(serialNumber: Buffer, options: AuthenticationCertificateOptions = {}): Credential {
    return this.issue(serialNumber, 'card', options);
  }

  issueTerminal(options: AuthenticationCertificateOptions = {}): Credential {
    return this.issue(TERMINAL_SERIAL, 'terminal', options);
  }

  /** What `parseSignatureTerminal` reads. */
  terminalFile(terminal = this.terminal, authorities: readonly Credential[] = [this.authority]): Buffer {
    const { reference, key, oid } = this.root;
    const root = {
      reference: reference.toString('hex'),
      publicKey: key.spki.toString('base64'),
      algorithm: decodeOid(fromHex(oid)),
    };
    const identity = {
      certificate: terminal.certificate.toString('base64'),
      privateKey: terminal.key.privateKey.export({ type: 'pkcs8', format: 'pem' }),
    };
    const file = {
      version: 1,
      roots: [root],
      authorities: authorities.map(({ certificate }) => certificate.toString('base64')),
      identities: [identity],
    };
    return Buffer.from(`${JSON.stringify(file, undefined, 2)}\n`);
  }

  private subject(
    name: Buffer,
    role: 'authority' | 'card' | 'terminal',
    { key = generateAuthenticationKey(this.kind), subject }: AuthenticationCertificateOptions,
  ): Omit<Credential, 'certificate'> {
    const certified = {
      holder: filled(name),
      authorisation: Buffer.concat([SIGG_AID, Buffer.of(role === 'terminal' ? 0x01 : 0x00)]),
      oid: AUTHENTICATION_KINDS[this.kind][role === 'authority' ? role : 'device'],
      numbers: numbersOf(key),
      isAuthority: role === 'authority',
      ...subject,
    };
    return { reference: name.subarray(-8), oid: certified.oid, key, certified };
  }

  private issue(
    name: Buffer,
    role: 'authority' | 'card' | 'terminal',
    options: AuthenticationCertificateOptions,
  ): Credential {
    const { issuer = this.authority, alter } = options;
    const subject = this.subject(name, role, options);
    const content = encodeContent(this.kind, issuer.reference, subject.certified);
    return { ...subject, certificate: sealContent(alter?.(content) ?? content, issuer) };
  }
}
