// Issues a specimen eID card: its passwords, its signed files, and the chips that hold them.
import type { HashName } from '#pki';
import { type MrzFields, mrzLines, mrzPassword } from '../passport/mrz.js';
import { type PaceSpec, announcePace } from '../passport/security-infos.js';
import type { SpecimenSigner } from '../pki/certificate.js';
import { type CmsOptions, signCms } from '../pki/cms.js';
import type { SpecimenPki } from '../pki/specimen-pki.js';
import { addDays, earliest, timeDigits } from '../time.js';
import type { EidBehaviour } from './behaviour.js';
import type { EidContents, EidFiles } from './contents.js';
import { type EidHolder, encodeDataGroups } from './data-groups.js';
import { EidChip } from './eid-chip.js';
import { type EidForgery, forge } from './forgery.js';
import { Oid } from './oids.js';
import { identifierOf } from './restricted-identification.js';
import {
  type AuthenticationKeySpec,
  CARD_INFO_LOCATOR,
  type IdentificationSpec,
  TERMINAL_AUTHENTICATION_INFO,
  announceAuthenticationKey,
  announceIdentification,
  eidSecurityInfo,
  infoSet,
  privilegedTerminalInfo,
  version3Infos,
} from './security-infos.js';

export interface EidIssueOptions extends Pick<EidContents, 'trustPoints' | 'personalisedAt'> {
  /** The time to which the dates are relative: the PKI's by default. */
  readonly at?: Date;
  readonly signer?: SpecimenSigner;
  /** Laid over TEST HOLDER SPECIMEN, who is about 35 and whose card has eight years left. */
  readonly holder?: EidHolder;
  /** Files in place of, or besides, the holder's data groups. `null` leaves a group out. */
  readonly dataGroups?: Readonly<Record<number, Buffer | null>>;
  /** None by default. */
  readonly ePassport?: EidFiles['ePassport'];
  /** 123456 by default. Five digits are a transport PIN. */
  readonly pin?: string;
  readonly can?: string;
  readonly puk?: string;
  /** By default ECDH-GM-AES-128 on brainpoolP256r1. */
  readonly pace?: readonly PaceSpec[];
  /** The key for every terminal. */
  readonly chipAuthentication?: AuthenticationKeySpec;
  /**
   * A second key, and EF.ChipSecurity, for privileged terminals. An `unmarked` one follows the first key without
   * a PrivilegedTerminalInfo, as on German cards up to 2011.
   */
  readonly privilegedKey?: AuthenticationKeySpec & { readonly unmarked?: boolean };
  readonly restrictedIdentification?: IdentificationSpec;
  /** Hashes of the data groups, in both signed files: SHA-256 by default, and `null` for none. */
  readonly groupHashes?: HashName | null;
  /** Announces chip authentication in version 3 before version 2. */
  readonly announcesVersion3?: boolean;
  /** Leaves chip authentication out of EF.CardAccess, which suits a chip with `cardSecurityAfterPace`. */
  readonly keysOnlySigned?: boolean;
  /** Further SecurityInfos, for EF.CardAccess and the signed files. */
  readonly securityInfos?: readonly Buffer[];
  /** What follows the SecurityInfos in EF.CardAccess. */
  readonly cardAccessTrailer?: Buffer;
  /** How EF.CardSecurity and EF.ChipSecurity are signed. */
  readonly signature?: CmsOptions & { readonly contentType?: string };
  readonly forgery?: EidForgery;
  readonly chip?: EidBehaviour;
}

export interface SpecimenEidCard extends Pick<EidContents, 'pin' | 'can' | 'puk' | 'files'> {
  /** The printed zone, with a line feed between its lines. */
  readonly mrz: string;
  readonly holder: EidHolder;
  readonly contents: EidContents;
  /** What a block list names this card by, in the sector of that public key (an object 7F49). */
  revocationId(sectorKey: Buffer): Buffer;
  pseudonym(sectorKey: Buffer): Buffer;
  /** A new chip with these contents. The behaviour is laid over that of the options. */
  chip(behaviour?: EidBehaviour): EidChip;
}

type Keys = Pick<EidContents, 'authenticationKeys' | 'identificationKeys'>;
type Infos = Partial<Record<'cardAccess' | 'cardSecurity' | 'chipSecurity', readonly Buffer[]>>;

const day = (time: Date): string => timeDigits(time).slice(0, 8);

function defaultHolder(at: Date): EidHolder {
  return {
    documentType: 'ID',
    issuingState: 'UTO',
    dateOfExpiry: day(addDays(at, 8 * 365)),
    givenNames: 'TEST HOLDER',
    familyNames: 'SPECIMEN',
    artisticName: '',
    academicTitle: '',
    dateOfBirth: `${at.getUTCFullYear() - 35}0412`,
    placeOfBirth: { text: 'ZENITH' },
    nationality: 'UTO',
    birthName: '',
    placesOfResidence: { street: 'SPECIMEN STREET 1', city: 'ZENITH', country: 'UTO', postcode: '12345' },
    communityId: '09990503150000',
  };
}

function mrzFields(holder: EidHolder): MrzFields {
  const letters = (name = ''): string =>
    name
      .normalize('NFD')
      .toUpperCase()
      .replace(/[^A-Z ]/g, '');
  const date = (digits = ''): string => digits.slice(2).padEnd(6).replaceAll(' ', '<');
  return {
    format: 'TD1',
    documentCode: holder.documentType ?? 'ID',
    issuingState: typeof holder.issuingState === 'string' ? holder.issuingState : 'UTO',
    surname: letters(holder.familyNames),
    givenNames: letters(holder.givenNames),
    documentNumber: 'SPEC00003',
    nationality: holder.nationality ?? '',
    dateOfBirth: date(holder.dateOfBirth),
    sex: '<',
    dateOfExpiry: date(holder.dateOfExpiry),
    optionalData: '',
  };
}

/** Makes the keys, and says which SecurityInfos go into which file: BSI TR-03110-3 A.1.2. */
function makeKeys(options: EidIssueOptions, paceInfos: readonly Buffer[], hashes: readonly Buffer[]): [Keys, Infos] {
  const shared = announceAuthenticationKey(options.chipAuthentication ?? {}, false);
  const individual = options.privilegedKey && announceAuthenticationKey(options.privilegedKey, true);
  const identification = announceIdentification(options.restrictedIdentification);
  const unmarked = options.privilegedKey?.unmarked;
  const common = [
    TERMINAL_AUTHENTICATION_INFO,
    ...paceInfos,
    ...(options.announcesVersion3 ? version3Infos() : []),
    ...shared.infos,
    ...(individual && unmarked ? individual.infos : []),
    CARD_INFO_LOCATOR,
    ...(options.securityInfos ?? []),
  ];
  const signed = [...common, shared.publicKeyInfo, ...identification.infos, ...hashes];
  const marked = individual && !unmarked ? individual.infos : undefined;
  const announced = marked ? [...common, privilegedTerminalInfo(marked)] : common;
  const keys = {
    authenticationKeys: individual ? [shared.held, individual.held] : [shared.held],
    identificationKeys: identification.held,
  };
  const infos = {
    cardAccess: options.keysOnlySigned ? [TERMINAL_AUTHENTICATION_INFO, ...paceInfos] : announced,
    cardSecurity: signed,
    chipSecurity: individual && [
      ...signed,
      marked ? privilegedTerminalInfo([...marked, individual.publicKeyInfo]) : individual.publicKeyInfo,
    ],
  };
  return [keys, infos];
}

function dataGroupsOf(holder: EidHolder, given: EidIssueOptions['dataGroups'] = {}): Map<number, Buffer> {
  const groups = encodeDataGroups(holder);
  for (const [group, file] of Object.entries(given)) {
    if (file === null) {
      groups.delete(Number(group));
    } else {
      groups.set(Number(group), file);
    }
  }
  return groups;
}

function personalise(pki: SpecimenPki, holder: EidHolder, options: EidIssueOptions): EidContents {
  const { signer = pki.signer, groupHashes = 'sha256', pin = '123456', can = '500540', puk = '9876543210' } = options;
  const dataGroups = dataGroupsOf(holder, options.dataGroups);
  const pace = (options.pace ?? [{ variant: 'ECDH-GM-AES-128' }]).map(announcePace);
  const paceInfos = pace.flatMap(({ infos }) => infos);
  const [keys, infos] = makeKeys(options, paceInfos, groupHashes ? [eidSecurityInfo(dataGroups, groupHashes)] : []);
  const signingTime = earliest(addDays(signer.notBefore, 30), signer.notAfter);
  const { contentType = Oid.securityObject, ...cms } = options.signature ?? {};
  const sign = (list: readonly Buffer[] | undefined): Buffer | undefined =>
    list && signCms(signer, contentType, infoSet(list), { signingTime, ...cms });
  const files: EidFiles = {
    cardAccess: infoSet(infos.cardAccess ?? []),
    cardSecurity: sign(infos.cardSecurity),
    chipSecurity: sign(infos.chipSecurity),
    dataGroups,
    ePassport: options.ePassport,
  };
  const { trustPoints, personalisedAt } = options;
  const passwords = { pin, can, puk, mrzInformation: mrzPassword(mrzFields(holder)) };
  const genuine = { ...keys, ...passwords, files, pace: pace.map(({ held }) => held), trustPoints, personalisedAt };
  return options.forgery ? forge(genuine, paceInfos, options.forgery) : genuine;
}

function withTrailer(contents: EidContents, trailer: Buffer | undefined): EidContents {
  const { files } = contents;
  return trailer && files.cardAccess
    ? { ...contents, files: { ...files, cardAccess: Buffer.concat([files.cardAccess, trailer]) } }
    : contents;
}

/** By default a card like a German identity card, with every key on brainpoolP256r1. */
export function issueEidCard(pki: SpecimenPki, options: EidIssueOptions): SpecimenEidCard {
  const holder = { ...defaultHolder(options.at ?? pki.at), ...options.holder };
  const contents = withTrailer(personalise(pki, holder, options), options.cardAccessTrailer);
  const { pin, can, puk, files } = contents;
  const identifier = (authorizedOnly: boolean, sectorKey: Buffer): Buffer => {
    const key = contents.identificationKeys.find((candidate) => candidate.authorizedOnly === authorizedOnly);
    if (key === undefined) {
      throw new RangeError('the card was issued without that key for restricted identification');
    }
    return identifierOf(key, sectorKey);
  };
  return {
    mrz: mrzLines(mrzFields(holder)).join('\n'),
    holder,
    pin,
    can,
    puk,
    files,
    contents,
    revocationId: (sectorKey) => identifier(false, sectorKey),
    pseudonym: (sectorKey) => identifier(true, sectorKey),
    chip: (behaviour) => new EidChip(contents, { ...options.chip, ...behaviour }),
  };
}
