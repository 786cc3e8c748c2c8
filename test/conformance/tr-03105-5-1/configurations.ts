// The plan's default passports (§4), and how a case changes one.
import { encodeTlv, parseSignedData } from '#pki';
import { type ChipContents, type IssueOptions, PassportChip, issuePassport, signCms, signSod } from '#specimens';
import { type ChipFile, layOutFiles } from '../../../libs/specimens/src/chip/files.js';
import type { Chip } from '../../../libs/specimens/src/chip/state.js';
import { TrustPoints } from '../../../libs/specimens/src/chip/trust-points.js';
import type { Setup } from '../plan.js';
import type { Edit } from './edits.js';
import { ACTIVE_KEY, DEFAULT_ISSUER, type Issuer } from './issuers.js';
import { DEFAULT_TERMINALS, type Terminals } from './terminals.js';

export interface Configuration extends IssueOptions {
  readonly issuer?: () => Issuer;
  /** With these, fingerprints and irises are asked for. The chip trusts their first CVCA, unless it is told another. */
  readonly terminals?: () => Terminals;
  readonly trustPoint?: 'root' | 'newest';
  /** Options that take time to make. */
  readonly later?: () => IssueOptions;
  /** Data groups that are edited before they are signed. */
  readonly signed?: Readonly<Record<number, Edit>>;
  /** Edits the content of EF.SOD, or of EF.CardSecurity, before it is signed. */
  readonly securityObject?: Edit;
  readonly signedInfos?: Edit;
  /** Files that are edited last. */
  readonly files?: Partial<Record<'com' | 'sod' | 'cardAccess' | 'cardSecurity', Edit>>;
  readonly contents?: (contents: ChipContents) => Partial<ChipContents>;
  /** Changes the chip's file system. */
  readonly layout?: (files: ChipFile[]) => ChipFile[];
  /** Takes over commands, inside secure messaging. */
  readonly handlerFor?: Chip['handlerFor'];
  /** Stands between the reader and the chip. */
  readonly wire?: (apdu: Buffer, chip: (apdu: Buffer) => Buffer) => Buffer;
  /** What opens the chip: the printed MRZ by default. */
  readonly access?: (passport: { mrz: string; can: string }) => object;
}

const SMALL = { width: 8 };
const ECDH_224 = { parameters: 11, cipher: '3DES' } as const;

export const BAC: Configuration = { pace: [], chipAuthentication: [], sod: { version: 0 }, portrait: { bytes: 0 } };
export const PLAIN: Configuration = { ...BAC, bac: false };
export const CA: Configuration = { ...BAC, chipAuthentication: [ECDH_224] };
export const EAC: Configuration = { ...CA, fingerprints: SMALL, irises: SMALL, terminals: DEFAULT_TERMINALS };
export const withRsaAa = (base: Configuration, hash): Configuration => ({
  ...base,
  later: () => ({ activeAuthentication: { key: ACTIVE_KEY(), hash } }),
});
/** §5.7: the application stays shut until PACE has run, so that BAC is no way round. */
export const PACE: Configuration = {
  ...BAC,
  pace: [{ variant: 'ECDH-GM-3DES' }],
  chip: { applicationNeedsPace: true },
};
export const CAM: Configuration = { ...PACE, pace: [{ variant: 'ECDH-CAM-AES-128' }] };

function editedFiles({ files }, configuration: Configuration, signer) {
  const { signed = {}, securityObject, signedInfos, sod: signing } = configuration;
  const edited = { ...files, dataGroups: new Map(files.dataGroups) };
  const signAgain = (file: Buffer, edit: Edit) => {
    const { contentType, content } = parseSignedData(file);
    return signCms(signer, contentType, edit(content), signing);
  };
  for (const [number, edit] of Object.entries(signed)) {
    edited.dataGroups.set(Number(number), edit(edited.dataGroups.get(Number(number))));
    edited.sod = signSod(signer, edited.dataGroups, signing);
  }
  if (securityObject) {
    edited.sod = encodeTlv(0x77, signAgain(edited.sod.subarray(4), securityObject));
  }
  if (signedInfos) {
    edited.cardSecurity = signAgain(edited.cardSecurity, signedInfos);
  }
  for (const [name, edit] of Object.entries(configuration.files ?? {})) {
    edited[name] = edit(edited[name]);
  }
  return edited;
}

function chipOf(contents: ChipContents, behaviour, { layout, handlerFor, wire }: Configuration) {
  const trust = contents.terminalAuthentication;
  const trustPoints = trust && new TrustPoints(trust.trustPoints, trust.personalisedAt);
  const files = layout?.(layOutFiles(contents, behaviour, trustPoints));
  const chip = new PassportChip(contents, behaviour, { ...(files && { files }), ...(handlerFor && { handlerFor }) });
  const { transmit } = chip;
  return wire ? Object.assign(chip, { transmit: (apdu: Buffer) => wire(apdu, transmit) }) : chip;
}

export function setUp(configuration: Configuration): Setup {
  const { issuer = DEFAULT_ISSUER, terminals, trustPoint, later, access = ({ mrz }) => ({ mrz }) } = configuration;
  const { pki, trust } = issuer();
  const chain = terminals?.().pki;
  const trustPoints = chain && [trustPoint === 'newest' ? chain.cvca.certificate : chain.root];
  const options = { ...configuration, ...(trustPoints && { terminalAuthentication: { trustPoints } }), ...later?.() };
  const passport = issuePassport(pki, options);
  const contents = { ...passport.contents, files: editedFiles(passport, configuration, options.signer ?? pki.signer) };
  const { behaviour } = passport.chip();
  return {
    card: () => chipOf({ ...contents, ...configuration.contents?.(contents) }, behaviour, configuration),
    request: { ...access(passport), ...(terminals && { read: ['fingerprints', 'iris'] }) },
    trust,
  };
}
