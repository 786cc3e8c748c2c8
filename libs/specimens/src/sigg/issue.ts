// Personalises a signature card: the files of DIN NI-17.4 Table C.3, its keys and its reference data.
import { randomBytes } from 'node:crypto';
import { encodeTlv, fromHex } from '#pki';
import type { CertificateOptions, SpecimenSigner } from '../pki/certificate.js';
import { type KeySpec, type SpecimenKey, generateSpecimenKey, keyFrom } from '../pki/keys.js';
import type { CertifiedKey } from './authentication-certificates.js';
import {
  type AuthenticationCertificateOptions,
  type AuthenticationPki,
  generateAuthenticationKey,
} from './authentication-pki.js';
import { storedSecret } from './holder-commands.js';
import { numbersOf } from './keys.js';
import { type Environment, SIGNATURE_MAKERS, type SignatureMaker, type SignatureMakerName } from './makers.js';
import { SignatureChip } from './signature-chip.js';
import type { SignaturePki } from './signature-pki.js';
import { type CardFile, INITIAL_TRIES, type Memory, type ReferenceData } from './state.js';

type KeyType = SpecimenKey['type'];

export interface SignatureIssueOptions {
  /** `ecdsa` by default. */
  readonly maker?: SignatureMakerName | SignatureMaker;
  readonly holderName?: string;
  /** These four are those of `SPECIMEN_SIGNATURE_SECRETS` by default. */
  readonly pin?: string;
  readonly resettingCode?: string;
  /** In base64. */
  readonly biometric?: string;
  readonly displayMessage?: string;
  readonly pinTries?: number;
  /** The signing keys. By default RSA and DSA have 1024 bits, and EC is on brainpoolP256r1. */
  readonly keys?: Partial<Record<KeyType, KeySpec | SpecimenKey>>;
  readonly certificate?: CertificateOptions;
  /** Makes it a card for customer terminals too. */
  readonly authentication?: AuthenticationCertificateOptions & {
    readonly pki: AuthenticationPki;
    /** The public keys in the card: by default the root's and its own authority's. */
    readonly knows?: readonly CertifiedKey[];
  };
  /** Other signers' RSA keys, by their references in hex (§16). */
  readonly verificationKeys?: Readonly<Record<string, SpecimenKey>>;
  /** By the standard's FID, in place of what the file would hold. `null` leaves the file out. */
  readonly files?: Readonly<Record<number, Buffer | Buffer[] | null>>;
  /** A copy has every file of the card, and these keys are not the certified ones. */
  readonly forgedKeys?: readonly ('signing' | 'authentication')[];
}

export interface SpecimenSignatureCard {
  readonly serialNumber: Buffer;
  /** The holder's certificates, in the order of the security environments. */
  readonly holders: readonly SpecimenSigner[];
  /** A chip as it was issued. */
  chip(): SignatureChip;
}

export const SPECIMEN_SIGNATURE_SECRETS = {
  pin: '123456',
  resettingCode: '87654321',
  biometric: 'ZmluZ2VydGlw',
  displayMessage: 'SEEIGEL1',
} as const;

const DEFAULT_KEYS: Readonly<Record<KeyType, KeySpec>> = {
  rsa: { type: 'rsa', bits: 1024 },
  dsa: { type: 'dsa', bits: 1024 },
  ec: { type: 'ec', named: true },
};

/** Table F.2. */
const keyTypeOf = ({ algorithmId }: Environment): KeyType =>
  (algorithmId & 0x0f) === 0x04 ? 'ec' : (algorithmId & 0x0f) === 0x03 ? 'dsa' : 'rsa';

const open = (content: Buffer): CardFile => ({ directory: 'application', read: 'always', content });

/** Fig. 8, in a file of 64 bytes. */
function globalData(serialNumber: Buffer, holderName: string): CardFile {
  const objects = Buffer.concat([encodeTlv(0x5a, serialNumber), encodeTlv(0x5f20, Buffer.from(holderName, 'ascii'))]);
  return { directory: 'master', read: 'always', content: Buffer.concat([objects], Math.max(64, objects.length)) };
}

function personalise(
  files: ReadonlyMap<number, CardFile>,
  { fids }: SignatureMaker,
  overrides: SignatureIssueOptions['files'] = {},
): Map<number, CardFile> {
  return new Map(
    [...files].flatMap(([fid, file]) => {
      const content = overrides[fid];
      return content === null ? [] : [[fids?.[fid] ?? fid, { ...file, content: content ?? file.content }]];
    }),
  );
}

export function issueSignatureCard(pki: SignaturePki, options: SignatureIssueOptions = {}): SpecimenSignatureCard {
  const { maker: chosen = 'ecdsa', holderName = 'Erika Specimen', authentication, forgedKeys = [] } = options;
  const { pin, resettingCode, biometric, displayMessage } = { ...SPECIMEN_SIGNATURE_SECRETS, ...options };
  const maker: SignatureMaker = typeof chosen === 'string' ? SIGNATURE_MAKERS[chosen] : chosen;
  const serialNumber = Buffer.concat([fromHex('D276 000100'), randomBytes(8)]);
  const files = new Map<number, CardFile>([
    [0x2f02, globalData(serialNumber, holderName)],
    [0xb000, open(pki.rootKeys)],
    [0xa000, { directory: 'application', read: 'holder', isWritable: true, content: [] }],
  ]);
  if (maker.descriptors !== undefined) {
    files.set(0x1f00, open(fromHex(maker.descriptors.replace(/[-[\]]/g, ''))));
  }

  const signingKeys = new Map<number, SpecimenKey>();
  const holders = maker.environments.map((environment) => {
    const type = keyTypeOf(environment);
    const key = keyFrom(options.keys?.[type] ?? DEFAULT_KEYS[type]);
    const holder = pki.issueHolder(holderName, { ...options.certificate, key });
    const read = maker.openCertificate ? 'always' : 'holder';
    files.set(environment.certificateFile, { ...open(holder.certificate), read });
    files.set(environment.authorityFile, open(pki.authority.certificate));
    signingKeys.set(environment.number, forgedKeys.includes('signing') ? generateSpecimenKey(DEFAULT_KEYS[type]) : key);
    return holder;
  });

  let device: Pick<Memory, 'authenticationKey' | 'certifiedKeys'> = { certifiedKeys: [] };
  if (authentication) {
    const { root, authority, kind } = authentication.pki;
    const { certificate, key } = authentication.pki.issueCard(serialNumber, authentication);
    files.set(0xc100, open(certificate)).set(0xc108, open(authority.certificate));
    files.set(0xd000, { ...open(Buffer.from(displayMessage.padEnd(8), 'ascii')), read: 'display', isWritable: true });
    device = {
      authenticationKey: forgedKeys.includes('authentication') ? generateAuthenticationKey(kind) : key,
      certifiedKeys: authentication.knows ?? [root.certified, authority.certified],
    };
  }

  const verificationKeys = new Map(
    Object.entries(options.verificationKeys ?? {}).flatMap(([reference, key]) => {
      const numbers = numbersOf(key);
      return numbers.type === 'rsa' ? [[reference.toUpperCase(), numbers] as const] : [];
    }),
  );
  const reference = (value: Buffer, tries = INITIAL_TRIES): ReferenceData => ({ value, tries });
  const chip = (): SignatureChip =>
    new SignatureChip({
      maker,
      serialNumber,
      files: personalise(files, maker, options.files),
      references: {
        pin: reference(storedSecret(maker, pin), options.pinTries),
        biometric: reference(Buffer.from(biometric, 'base64')),
        'resetting-code': reference(storedSecret(maker, resettingCode)),
      },
      signingKeys,
      verificationKeys,
      ...device,
      signatures: 0,
    });
  return { serialNumber, holders, chip };
}
