// A CVCA, a DV and their terminals (TR-03110-3 §2), for specimen chips to trust.
import { KeyObject } from 'node:crypto';
import {
  type CvAlgorithm,
  type CvCertificate,
  type CvRole,
  type PublicKey,
  type Right,
  type TerminalSource,
  type TerminalType,
  chatOf,
  createTerminalSource,
  cvAlgorithm,
  descriptionExtension,
  encodeCvCertificate,
  encodeCvPublicKey,
  hash,
  parseCvCertificate,
  parseCvRequest,
  parsePublicKey,
  rightsOf,
  sectorExtension,
  signCv,
} from '#pki';
import { type KeySpec, type SpecimenKey, keyFrom } from '../pki/keys.js';

/** A certificate, and the private key that it certifies. */
export interface CvHolder {
  readonly certificate: CvCertificate;
  readonly privateKey: KeyObject;
}

export interface CvIssueOptions {
  readonly holderReference?: string;
  /** All that the terminal type has, by default. */
  readonly rights?: readonly Right[];
  /** The day of the PKI's `at`, by default. */
  readonly effectiveAt?: Date;
  /** The last day of validity. */
  readonly expiresAt?: Date;
}

export interface SpecimenTerminalOptions extends CvIssueOptions {
  /** One or two whole `7F49` objects, whose hashes go into the certificate. */
  readonly sectorKeys?: readonly Buffer[];
  readonly description?: Buffer;
}

export interface SpecimenTerminal extends CvHolder {
  readonly sectorKeys: readonly Buffer[];
  /** Holds this terminal alone, with every certificate above it. */
  readonly source: TerminalSource;
  /** The same as files, for `idgate cvc import`. */
  readonly files: Readonly<Record<string, Buffer>>;
}

export interface TerminalPkiOptions {
  readonly at: Date;
  readonly type: TerminalType;
  /** The first two letters of every reference: `UT` by default. */
  readonly country?: string;
  /** brainpoolP256r1 by default. A `SpecimenKey` serves every holder, which saves the time that RSA keys take. */
  readonly key?: KeySpec | SpecimenKey;
  /** A name in `CV_ALGORITHMS`: ECDSA or RSA v1.5 with SHA-256 by default. */
  readonly algorithm?: string;
  /** Those of the ready-made terminal. Short for `terminal.rights`. */
  readonly rights?: readonly Right[];
  readonly cvca?: CvIssueOptions;
  readonly dv?: CvIssueOptions & { readonly role?: 'dv-domestic' | 'dv-foreign' };
  readonly terminal?: SpecimenTerminalOptions;
}

export interface TerminalPki {
  /** The first CVCA certificate, which is self-signed. */
  readonly root: CvCertificate;
  /** The current CVCA: the root, or the last link. */
  readonly cvca: CvHolder;
  readonly dv: CvHolder;
  /** The root, the links and the DV's certificate. */
  readonly certificates: readonly CvCertificate[];
  /** A ready-made terminal, and its `source` and `files`. */
  readonly terminal: SpecimenTerminal;
  readonly source: TerminalSource;
  readonly files: Readonly<Record<string, Buffer>>;
  issueTerminal(options?: SpecimenTerminalOptions): SpecimenTerminal;
  /** The DV's answer to a request. It does not check the request's signatures. */
  certify(request: Buffer, options?: SpecimenTerminalOptions): CvCertificate;
  /** The next generation: a link certificate, with a DV and a terminal of its own. This one stays as it is. */
  link(options?: Partial<Omit<TerminalPkiOptions, 'type' | 'country'>>): TerminalPki;
}

const DAY_MS = 86_400_000;
const VALID_DAYS: Record<CvRole, number> = { cvca: 1095, 'dv-domestic': 90, 'dv-foreign': 90, terminal: 30 };
const MNEMONICS: Record<TerminalType, string> = { inspection: 'IS', authentication: 'AT', signature: 'ST' };
const ID_RI_ECDH_SHA_256 = '0.4.0.127.0.7.2.2.5.2.3';

/** A new sector public key for restricted identification, as a whole `7F49` object. */
export function createSectorKey(key?: KeySpec | SpecimenKey, oid = ID_RI_ECDH_SHA_256): Buffer {
  return encodeCvPublicKey(oid, parsePublicKey(keyFrom(key).spki));
}

type Subject = { readonly publicKey: PublicKey; readonly algorithm: CvAlgorithm } & SpecimenTerminalOptions;

class Issuer {
  constructor(
    private readonly options: TerminalPkiOptions,
    /** Shared by all generations, so that no reference comes twice. */
    private readonly counts: Map<string, number>,
  ) {}

  private nextReference(role: CvRole): string {
    const { country = 'UT', type } = this.options;
    const name = `${country}${role === 'cvca' ? 'CVCA' : role === 'terminal' ? 'TERM' : 'DV'}${MNEMONICS[type]}`;
    const count = (this.counts.get(name) ?? 0) + 1;
    this.counts.set(name, count);
    return name + String(count).padStart(5, '0');
  }

  /** Without an issuer's certificate, it is self-signed. */
  certify(role: CvRole, subject: Subject, issuer: CvHolder | KeyObject): CvCertificate {
    const { type, at } = this.options;
    const { privateKey, certificate } = issuer instanceof KeyObject ? { privateKey: issuer } : issuer;
    const { holderReference = this.nextReference(role), effectiveAt = at, sectorKeys = [], description } = subject;
    const signing = certificate?.publicKey.algorithm ?? subject.algorithm;
    const expirationDate = subject.expiresAt ?? new Date(effectiveAt.getTime() + VALID_DAYS[role] * DAY_MS);
    const fields = {
      ...subject,
      holderReference,
      authorityReference: certificate?.holderReference ?? holderReference,
      chat: chatOf(type, subject.rights ?? rightsOf(type).filter((right) => !right.startsWith('rfu-')), role),
      effectiveDate: effectiveAt < expirationDate ? effectiveAt : expirationDate,
      expirationDate,
      extensions: [
        ...(description ? [descriptionExtension(hash(signing.hash, description))] : []),
        ...(sectorKeys.length > 0 ? [sectorExtension(sectorKeys.map((key) => hash(signing.hash, key)))] : []),
      ],
    };
    const bytes = encodeCvCertificate(fields, (body) => signCv(signing, privateKey, body));
    return parseCvCertificate(bytes, certificate?.publicKey);
  }

  issue(role: CvRole, options: SpecimenTerminalOptions = {}, issuer?: CvHolder): CvHolder {
    const { type, privateKey, spki } = keyFrom(this.options.key);
    const algorithm = cvAlgorithm(this.options.algorithm ?? (type === 'rsa' ? 'rsa-pkcs1-sha256' : 'ecdsa-sha256'));
    const subject = { ...options, publicKey: parsePublicKey(spki), algorithm };
    return { certificate: this.certify(role, subject, issuer ?? privateKey), privateKey };
  }
}

function equip(holder: CvHolder, above: readonly CvCertificate[], options: SpecimenTerminalOptions): SpecimenTerminal {
  const { sectorKeys = [], description } = options;
  const certificates = [...above, holder.certificate];
  const descriptions = description ? [description] : [];
  const name = holder.certificate.holderReference;
  let source: TerminalSource | undefined;
  return {
    ...holder,
    sectorKeys,
    get source() {
      return (source ??= createTerminalSource({ certificates, keys: [holder.privateKey], sectorKeys, descriptions }));
    },
    files: Object.fromEntries([
      ...certificates.map(({ holderReference, der }) => [`${holderReference}.cvcert`, der] as const),
      [`${name}.pkcs8`, holder.privateKey.export({ type: 'pkcs8', format: 'der' })],
      ...sectorKeys.map((key, index) => [`${name}-${index + 1}.sector`, key] as const),
      ...descriptions.map((bytes) => [`${name}.desc`, bytes] as const),
    ]),
  };
}

function generation(options: TerminalPkiOptions, counts: Map<string, number>, previous?: TerminalPki): TerminalPki {
  const issuer = new Issuer(options, counts);
  const cvca = issuer.issue('cvca', options.cvca, previous?.cvca);
  const dv = issuer.issue(options.dv?.role ?? 'dv-domestic', options.dv, cvca);
  const certificates = [...(previous?.certificates.slice(0, -1) ?? []), cvca.certificate, dv.certificate];
  const issueTerminal = (wanted: SpecimenTerminalOptions = {}): SpecimenTerminal =>
    equip(issuer.issue('terminal', wanted, dv), certificates, wanted);
  const terminal = issueTerminal({ ...(options.rights && { rights: options.rights }), ...options.terminal });
  const pki: TerminalPki = {
    root: previous?.root ?? cvca.certificate,
    cvca,
    dv,
    certificates,
    terminal,
    get source() {
      return terminal.source;
    },
    files: terminal.files,
    issueTerminal,
    certify(request, wanted = {}) {
      const { holderReference, publicKey } = parseCvRequest(request);
      if (!publicKey.key) {
        throw new TypeError('the request has no usable key');
      }
      const subject = { holderReference, ...wanted, publicKey: publicKey.key, algorithm: publicKey.algorithm };
      return issuer.certify('terminal', subject, dv);
    },
    link: (next = {}) => generation({ ...options, cvca: {}, dv: {}, ...next }, counts, pki),
  };
  return pki;
}

/** From `at`, the CVCA is valid for three years, the DV for 90 days and a terminal for 30. */
export function createTerminalPki(options: TerminalPkiOptions): TerminalPki {
  return generation(options, new Map());
}
