// Access rights by name, and the bit that each has: TR-03110-3 §C.4, TR-03110-4 §2.2.3.2, and Doc 9303-10 for LDS2.

export type TerminalType = 'inspection' | 'authentication' | 'signature';
export type CvRole = 'cvca' | 'dv-domestic' | 'dv-foreign' | 'terminal';
export type Lds2Application = 'travel-records' | 'visa-records' | 'additional-biometrics';

/** A right's meaning depends on the terminal type: `read-dg3` is the fingerprints, or an eID card's date of expiry. */
export type Right =
  | `${'read' | 'write'}-dg${number}`
  | 'age-verification'
  | 'community-id-verification'
  | 'restricted-identification'
  | 'privileged-terminal'
  | 'can-allowed'
  | 'pin-management'
  | 'install-certificate'
  | 'install-qualified-certificate'
  | 'pseudonymous-signature'
  | 'read-eid'
  | 'generate-signature'
  | 'generate-qualified-signature'
  | `${'read' | 'append'}-${'travel' | 'visa'}-records`
  | `${'read' | 'append'}-${'travel' | 'visa' | 'biometrics'}-certificates`
  | `${'read' | 'write'}-biometrics-${number}`
  /** A bit of the CHAT that has no meaning yet. Certificates in use set such bits. */
  | `rfu-${number}`;

export interface BitMap {
  readonly oid: string;
  /** In bytes. */
  readonly length: number;
  /** By bit number, from the least significant bit of the last byte. */
  readonly rights: readonly (Right | undefined)[];
}

const from = (first: number, count: number, step = 1): number[] =>
  Array.from({ length: count }, (_, index) => first + step * index);
const rfu = (first: number, count: number): Right[] => from(first, count).map((bit) => `rfu-${bit}` as const);

export const CHAT_BIT_MAPS: Readonly<Record<TerminalType, BitMap>> = {
  inspection: { oid: '0.4.0.127.0.7.3.1.2.1', length: 1, rights: ['read-dg3', 'read-dg4', ...rfu(2, 3), 'read-eid'] },
  authentication: {
    oid: '0.4.0.127.0.7.3.1.2.2',
    length: 5,
    rights: [
      'age-verification',
      'community-id-verification',
      'restricted-identification',
      'privileged-terminal',
      'can-allowed',
      'pin-management',
      'install-certificate',
      'install-qualified-certificate',
      ...from(1, 22).map((group) => `read-dg${group}` as const),
      'pseudonymous-signature',
      'rfu-31',
      ...from(22, 6, -1).map((group) => `write-dg${group}` as const),
    ],
  },
  signature: {
    oid: '0.4.0.127.0.7.3.1.2.3',
    length: 1,
    rights: ['generate-signature', 'generate-qualified-signature', ...rfu(2, 4)],
  },
};

/** An inspection system's authorization extensions (Doc 9303-11 §7.1.4.3.6). */
export const LDS2_BIT_MAPS: Readonly<Record<Lds2Application, BitMap>> = {
  'travel-records': {
    oid: '2.23.136.1.1.9.1.3',
    length: 1,
    rights: ['read-travel-records', 'append-travel-records', 'read-travel-certificates', 'append-travel-certificates'],
  },
  'visa-records': {
    oid: '2.23.136.1.1.9.2.3',
    length: 1,
    rights: ['read-visa-records', 'append-visa-records', 'read-visa-certificates', 'append-visa-certificates'],
  },
  'additional-biometrics': {
    oid: '2.23.136.1.1.9.3.3',
    length: 17,
    rights: [
      ...from(64, 64, -1).flatMap((file) => [`read-biometrics-${file}`, `write-biometrics-${file}`] as const),
      'read-biometrics-certificates',
      'append-biometrics-certificates',
    ],
  },
};

const rightsIn = (map: BitMap): Right[] => map.rights.filter((right) => right !== undefined);

/** What reading an LDS2 application takes: its records or files, and the certificates of their signers. */
export function lds2ReadRights(application: Lds2Application): Right[] {
  return rightsIn(LDS2_BIT_MAPS[application]).filter((right) => right.startsWith('read-'));
}

/** Every right that a terminal of this type can have, in the order of the bits. */
export function rightsOf(type: TerminalType): Right[] {
  return [CHAT_BIT_MAPS[type], ...(type === 'inspection' ? Object.values(LDS2_BIT_MAPS) : [])].flatMap(rightsIn);
}
