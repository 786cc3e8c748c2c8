// Issues a specimen passport: its zone, its signed files, and the chips that hold them.
import { bitLength, der, encodeTlv } from '#pki';
import type { PassportFiles } from '#protocols';
import type { ChipBehaviour } from '../chip/behaviour.js';
import type { ChipContents, Lds2Files, TerminalTrust } from '../chip/contents.js';
import { encodeDir } from '../chip/lds2.js';
import { PassportChip } from '../chip/passport-chip.js';
import type { SpecimenSigner } from '../pki/certificate.js';
import { type CmsOptions, signCms } from '../pki/cms.js';
import type { SpecimenPki } from '../pki/specimen-pki.js';
import { addDays, earliest, timeDigits } from '../time.js';
import { type PortraitOptions, encodeDg2 } from './biometrics.js';
import { type DetailQuirks, OPTIONAL_GROUPS, type OptionalGroup, encodeCom, encodeDg1 } from './data-groups.js';
import { type BiometricOptions, encodeDg3, encodeDg4 } from './fingers-and-irises.js';
import { type Forgery, forge, printedFields } from './forgery.js';
import { type MrzFields, mrzLines, mrzPassword } from './mrz.js';
import {
  type ActiveAuthenticationSpec,
  type ChipAuthenticationSpec,
  type PaceSpec,
  announceActiveAuthentication,
  announceChipAuthentication,
  announceDir,
  announceMappingKey,
  announcePace,
  announceTerminalAuthentication,
} from './security-infos.js';
import { type SodOptions, ldsVersion, signSod } from './sod.js';

export interface IssueOptions {
  /** The time to which the dates are relative: the PKI's by default. */
  readonly at?: Date;
  readonly signer?: SpecimenSigner;
  /** By default a month into the signer's validity. */
  readonly issuedAt?: Date;
  /** By default eight years after `at`. */
  readonly expiresAt?: Date;
  /** The issuing state is UTO whatever the PKI's country, so that another state can sign for it. */
  readonly mrz?: Partial<MrzFields>;
  readonly can?: string;
  /** On by default. With no `pace` either, the chip has no access control. */
  readonly bac?: boolean;
  /** By default ECDH-GM-AES-128 on brainpoolP256r1. */
  readonly pace?: readonly PaceSpec[];
  /** By default one ECDH key on brainpoolP256r1, with AES-128. */
  readonly chipAuthentication?: readonly ChipAuthenticationSpec[];
  /** None by default. */
  readonly activeAuthentication?: ActiveAuthenticationSpec;
  /** Further SecurityInfos for DG14. */
  readonly securityInfos?: readonly Buffer[];
  readonly portrait?: PortraitOptions;
  /** The data groups besides DG1, DG2, DG14 and DG15: none by default. */
  readonly groups?: readonly OptionalGroup[];
  /** DG3, with two index fingers. */
  readonly fingerprints?: BiometricOptions;
  /** DG4, with both eyes. */
  readonly irises?: BiometricOptions;
  /** The CVCAs whose terminals may read DG3, DG4 and LDS2. The chip's date starts as the day of issue. */
  readonly terminalAuthentication?: Pick<TerminalTrust, 'trustPoints' | 'cvcaFile'>;
  /** The LDS2 applications, with the records that others have written into them. */
  readonly lds2?: Lds2Files;
  readonly details?: DetailQuirks;
  /** Files that are signed in place of, or besides, the generated data groups. `null` leaves a group out. */
  readonly dataGroups?: Readonly<Record<number, Buffer | null>>;
  readonly sod?: SodOptions;
  /** How EF.CardSecurity is signed. It exists with the chip authentication mapping, with LDS2, or if this is given. */
  readonly cardSecurity?: CmsOptions & { readonly signer?: SpecimenSigner };
  readonly forgery?: Forgery;
  readonly chip?: ChipBehaviour;
}

export interface SpecimenPassport {
  /** The printed zone, with a line feed between its lines. */
  readonly mrz: string;
  /** What the printed zone says. */
  readonly fields: MrzFields;
  readonly can: string;
  readonly files: PassportFiles;
  readonly contents: ChipContents;
  /** A new chip with these contents. The behaviour is laid over that of the options. */
  chip(behaviour?: ChipBehaviour): PassportChip;
}

type Personalised = ChipContents & { readonly files: PassportFiles };

const SECURITY_OBJECT = '0.4.0.127.0.7.3.2.1';
const DEFAULT_CAN = '123456';
/** The 223 bytes that a short answer holds under AES. */
const MAX_SHORT_BITS = 223 * 8;

function mrzFields(at: Date, { expiresAt = addDays(at, 8 * 365), mrz = {} }: IssueOptions): MrzFields {
  const { format = 'TD3' } = mrz;
  return {
    format,
    documentCode: format === 'TD3' ? 'P' : 'ID',
    issuingState: 'UTO',
    surname: 'SPECIMEN',
    givenNames: 'TEST HOLDER',
    documentNumber: 'SPEC00001',
    nationality: 'UTO',
    dateOfBirth: `${timeDigits(addDays(at, -35 * 365)).slice(2, 4)}0412`,
    sex: 'F',
    dateOfExpiry: timeDigits(expiresAt).slice(2, 8),
    optionalData: '',
    ...mrz,
  };
}

/** Makes the keys, and the SecurityInfos of each file: ICAO 9303-11 §9.2.11. */
function makeKeys(options: IssueOptions): {
  held: Pick<ChipContents, 'pace' | 'chipKeys' | 'activeKey'>;
  infos: Record<'cardAccess' | 'cardSecurity' | 'dg14', Buffer[]>;
  activePublicKey?: Buffer;
} {
  const { pace: paceSpecs = [{ variant: 'ECDH-GM-AES-128' }], chipAuthentication = [{}] } = options;
  const pace = paceSpecs.map(announcePace);
  const mappings = pace.map(({ held }) => held).filter(({ protocol }) => protocol.mapping === 'CAM');
  const mappingKeys = [...new Map(mappings.map((offer) => [offer.parameterId, offer])).values()].map(
    announceMappingKey,
  );
  const ambiguous = chipAuthentication.length + mappingKeys.length > 1;
  const keys = chipAuthentication.map((spec, index) =>
    announceChipAuthentication({ ...spec, keyId: spec.keyId ?? (ambiguous ? index + 1 : undefined) }),
  );
  const active = options.activeAuthentication && announceActiveAuthentication(options.activeAuthentication);
  const infosOf = (list: readonly { infos: readonly Buffer[] }[]): Buffer[] => list.flatMap(({ infos }) => infos);
  const { terminalAuthentication: terminals, lds2 } = options;
  const hasCardSecurity = mappingKeys.length > 0 || options.cardSecurity !== undefined || lds2 !== undefined;
  const ofTerminals = terminals ? [announceTerminalAuthentication(terminals.cvcaFile)] : [];
  const ofLds2 = lds2 ? [announceTerminalAuthentication(), announceDir(encodeDir(lds2))] : [];
  return {
    held: {
      pace: pace.map(({ held }) => held),
      chipKeys: [...keys, ...mappingKeys].map(({ held }) => held),
      activeKey: active?.held,
    },
    infos: {
      cardAccess: infosOf(pace),
      cardSecurity: hasCardSecurity ? [...infosOf([...pace, ...keys, ...mappingKeys]), ...ofLds2] : [],
      dg14: [
        ...infosOf([...pace, ...keys]),
        ...(active?.infos ?? []),
        ...ofTerminals,
        ...(options.securityInfos ?? []),
      ],
    },
    activePublicKey: active?.spki,
  };
}

function personalise(signer: SpecimenSigner, fields: MrzFields, options: IssueOptions): Personalised {
  const { issuedAt = earliest(addDays(signer.notBefore, 30), signer.notAfter), groups = [] } = options;
  const { held, infos, activePublicKey } = makeKeys(options);
  const { terminalAuthentication: terminals, lds2 } = options;
  const facts = { ...options.details, fields, issuedAt };
  const files: Record<number, Buffer | null> = {
    1: encodeDg1(mrzLines(fields)),
    2: encodeDg2(options.portrait),
    3: options.fingerprints ? encodeDg3(options.fingerprints) : null,
    4: options.irises ? encodeDg4(options.irises) : null,
    ...Object.fromEntries(groups.map((group) => [group, OPTIONAL_GROUPS[group](facts)])),
    14: infos.dg14.length > 0 ? encodeTlv(0x6e, der.set(...infos.dg14)) : null,
    15: activePublicKey ? encodeTlv(0x6f, activePublicKey) : null,
    ...options.dataGroups,
  };
  const dataGroups = new Map(
    Object.entries(files).flatMap(([group, file]) => (file === null ? [] : [[Number(group), file] as const])),
  );
  const signCardSecurity = (content: Buffer): Buffer =>
    signCms(options.cardSecurity?.signer ?? signer, SECURITY_OBJECT, content, {
      signingTime: issuedAt,
      ...options.cardSecurity,
    });
  return {
    ...held,
    mrzInformation: mrzPassword(fields),
    can: options.can ?? DEFAULT_CAN,
    bac: options.bac ?? true,
    ...(terminals && { terminalAuthentication: { ...terminals, version: 1, personalisedAt: issuedAt } }),
    ...(lds2 && { lds2 }),
    files: {
      sod: signSod(signer, dataGroups, { signingTime: issuedAt, ...options.sod }),
      com: encodeCom([...dataGroups.keys()], ldsVersion(options.sod)),
      ...(infos.cardAccess.length > 0 && { cardAccess: der.set(...infos.cardAccess) }),
      ...(infos.cardSecurity.length > 0 && { cardSecurity: signCardSecurity(der.set(...infos.cardSecurity)) }),
      dataGroups,
    },
  };
}

/** ICAO 9303-11 §9.3.1.1: a chip must take extended length if a key or signature does not fit a short APDU, or has LDS2. */
function needsExtendedLength({ pace = [], chipKeys = [], activeKey, lds2 }: ChipContents): boolean {
  const modulusBits = [...pace, ...chipKeys].map(({ domain }) =>
    domain.type === 'dh' ? bitLength(domain.group.p) : 0,
  );
  return (
    lds2 !== undefined ||
    Math.max(...modulusBits, activeKey?.privateKey.asymmetricKeyDetails?.modulusLength ?? 0) > MAX_SHORT_BITS
  );
}

/** By default a TD3 passport with BAC, PACE, chip authentication and a portrait of 15 KB. */
export function issuePassport(pki: SpecimenPki, options: IssueOptions = {}): SpecimenPassport {
  const signed = mrzFields(options.at ?? pki.at, options);
  const genuine = personalise(options.signer ?? pki.signer, signed, options);
  const contents = options.forgery
    ? forge(genuine, { fields: signed, ldsVersion: ldsVersion(options.sod) }, options.forgery)
    : genuine;
  const fields = printedFields(signed, options.forgery);
  return {
    mrz: mrzLines(fields).join('\n'),
    fields,
    can: options.can ?? DEFAULT_CAN,
    files: contents.files,
    contents,
    chip: (behaviour) =>
      new PassportChip(contents, { extendedLength: needsExtendedLength(contents), ...options.chip, ...behaviour }),
  };
}
