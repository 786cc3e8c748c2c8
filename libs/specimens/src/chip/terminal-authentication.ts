// Terminal authentication from the card's side: version 1 (ICAO 9303-11 §7.1) and version 2 (BSI TR-03110-3 B.3).
import {
  type Chat,
  type CvCertificate,
  type Right,
  confine,
  decodeChat,
  decodeOid,
  encodeTlv,
  parseCvCertificate,
  verifyCvSignature,
} from '#pki';
import { Sw, dataObjects, refuseUnless } from './apdu.js';
import type { PaceRequest } from './pace.js';
import type { Chip, Handler } from './state.js';
import type { ImportedKey, TrustPoints } from './trust-points.js';

export interface AuthenticatedTerminal {
  readonly certificate: CvCertificate;
  /** The terminal's type and effective rights. In version 2 they are confined by the CHAT of PACE. */
  readonly authorization: Chat;
  /** Comp(the terminal's ephemeral key for chip authentication). */
  readonly ephemeralKey: Buffer;
  /** The whole object 67. */
  readonly auxiliaryData?: Buffer;
}

/** How far the protocol has got in this session. */
export interface TerminalProgress {
  /** The key that MSE:Set DST selected. */
  verifier?: ImportedKey;
  /** The key of the last DV or terminal certificate. */
  imported?: ImportedKey;
  /** What MSE:Set AT announced. */
  claimant?: AuthenticatedTerminal;
  /** A session has one try (ICAO 9303-11 §7.1.3). */
  spent?: boolean;
}

/** The two dates of the MRZ, each with its check digit. */
const MRZ_DATES_LENGTH = 14;

export function hasRight({ state }: Chip, right: Right): boolean {
  return state.terminal?.authorization.rights.includes(right) ?? false;
}

/** The CVCAs that PACE names for the terminal type in its CHAT (B.1). */
export function trustPointsFor({ trustPoints, behaviour }: Chip, { chat }: PaceRequest): string[] {
  if (behaviour.cvcaReference !== undefined) {
    return [behaviour.cvcaReference];
  }
  return (chat && trustPoints?.references(decodeChat(chat).terminalType)) ?? [];
}

function begin(chip: Chip): { trustPoints: TrustPoints; progress: TerminalProgress } {
  const { trustPoints, state, contents } = chip;
  refuseUnless(trustPoints, Sw.ReferenceNotFound);
  refuseUnless(state.session && state.access && !state.terminalProgress?.spent, Sw.SecurityNotSatisfied);
  if (contents.terminalAuthentication?.version === 2) {
    refuseUnless(state.pace?.chat, Sw.SecurityNotSatisfied);
  } else if (state.directory === 'master-file') {
    refuseUnless(state.pace && contents.lds2, Sw.SecurityNotSatisfied);
  }
  return { trustPoints, progress: (state.terminalProgress ??= {}) };
}

function named(key: ImportedKey | undefined, reference: Buffer | undefined): ImportedKey | undefined {
  return key?.certificate.holderReference === reference?.toString('latin1') ? key : undefined;
}

/** MSE:Set DST (B.11.4). */
export const selectVerifier: Handler = (chip, { data }) => {
  const { trustPoints, progress } = begin(chip);
  const reference = dataObjects(data).get(0x83);
  refuseUnless(reference, Sw.WrongData);
  progress.verifier = named(progress.imported, reference) ?? trustPoints.find(reference.toString('latin1'));
  refuseUnless(progress.verifier, Sw.ReferenceNotFound);
  return {};
};

/** PSO:Verify Certificate (B.11.5). */
export const verifyCertificate: Handler = (chip, { p1, p2, data }) => {
  refuseUnless(p1 === 0x00 && p2 === 0xbe, Sw.WrongParameters);
  const { trustPoints, progress } = begin(chip);
  const { verifier } = progress;
  progress.verifier = undefined;
  refuseUnless(verifier, Sw.ConditionsNotSatisfied);
  progress.imported = trustPoints.import(parseCvCertificate(encodeTlv(0x7f21, data)), verifier);
  return {};
};

/** Version 1 authenticates the key of the chip authentication that came before: the newest, if there were two. */
function claimInVersion1({ state }: Chip, key: ImportedKey): AuthenticatedTerminal {
  const ephemeralKey = state.terminalKey ?? (state.pace?.authenticatedChip ? state.pace.terminalKey : undefined);
  refuseUnless(ephemeralKey, Sw.SecurityNotSatisfied);
  refuseUnless(key.authorization.terminalType === 'inspection', Sw.ConditionsNotSatisfied);
  return { ...key, ephemeralKey };
}

function claimInVersion2(key: ImportedKey, objects: ReadonlyMap<number, Buffer>): AuthenticatedTerminal {
  const [oid, ephemeralKey, auxiliary] = [0x80, 0x91, 0x67].map((tag) => objects.get(tag));
  refuseUnless(oid && decodeOid(oid) === key.certificate.publicKey.oid && ephemeralKey, Sw.WrongData);
  return { ...key, ephemeralKey, auxiliaryData: auxiliary && encodeTlv(0x67, auxiliary) };
}

/** MSE:Set AT for external authentication (B.11.1). Neither a CVCA nor a DV may act as a terminal (§2.6.2). */
export const setUpTerminalAuthentication: Handler = (chip, { data }) => {
  const { progress } = begin(chip);
  const objects = dataObjects(data);
  const key = named(progress.imported, objects.get(0x83));
  progress.claimant = undefined;
  refuseUnless(key?.certificate.chat.role === 'terminal', Sw.ReferenceNotFound);
  progress.claimant =
    chip.contents.terminalAuthentication?.version === 2 ? claimInVersion2(key, objects) : claimInVersion1(chip, key);
  return {};
};

/** ID_IC (ICAO 9303-11 §7.1.2). */
function chipId({ state: { pace }, contents, behaviour }: Chip): Buffer {
  if (pace && !behaviour.printedChipId) {
    return pace.chipId;
  }
  const printed = pace?.password === 'can' ? contents.can : contents.mrzInformation?.slice(0, -MRZ_DATES_LENGTH);
  return Buffer.from(printed ?? '', 'latin1');
}

/** §2.6.1. */
function confined({ state, contents }: Chip, authorization: Chat): Chat {
  if (contents.terminalAuthentication?.version !== 2 || state.pace?.chat === undefined) {
    return authorization;
  }
  const requested = decodeChat(state.pace.chat, state.pace.extensions);
  refuseUnless(requested.terminalType === authorization.terminalType, Sw.ConditionsNotSatisfied);
  return confine(authorization, requested);
}

/** EXTERNAL AUTHENTICATE (B.11.7). */
export const checkTerminalSignature: Handler = (chip, { p1, p2, data }) => {
  refuseUnless(p1 === 0 && p2 === 0, Sw.WrongParameters);
  const { progress } = begin(chip);
  const { claimant } = progress;
  const { challenge } = chip.state;
  refuseUnless(claimant && challenge, Sw.ConditionsNotSatisfied);
  chip.state.challenge = undefined;
  progress.spent = true;

  const { certificate, ephemeralKey, auxiliaryData = Buffer.alloc(0) } = claimant;
  const signed = Buffer.concat([chipId(chip), challenge, ephemeralKey, auxiliaryData]);
  refuseUnless(verifyCvSignature(certificate.publicKey, signed, data), Sw.AuthenticationFailed);
  return { afterwards: { terminal: { ...claimant, authorization: confined(chip, claimant.authorization) } } };
};
