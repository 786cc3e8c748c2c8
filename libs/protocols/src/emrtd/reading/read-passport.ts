// The inspection procedure of ICAO 9303-11: gathers the files and the chip's proofs. It decides nothing.
import { FormatError, type RandomBytes } from '#pki';
import type { Capabilities } from '../../iso7816/capabilities.js';
import type { Card } from '../../iso7816/card.js';
import type { FileOutcome } from '../../iso7816/file-reader.js';
import { Aborted } from '../../result/index.js';
import { type StepOptions, step } from '../../result/steps.js';
import { ChipAccessProcedure, LDS1_AID } from '../access/chip-access.js';
import { type PaceOption, paceOptions } from '../access/pace-options.js';
import { activeAuthentication } from '../authentication/active.js';
import type { ProofAttempt } from '../authentication/attempts.js';
import { checkCam } from '../authentication/cam.js';
import { chipAuthentication } from '../authentication/chip.js';
import { readingDepartures } from '../conformity/reading.js';
import type { AccessKey, ChipProof, PassportEvidence, UnreadCause } from '../evidence.js';
import { attempt } from '../../attempt.js';
import { decodeDg14 } from '../lds/data-groups.js';
import { ESSENTIAL_GROUPS, LDS_FILES, PROTECTED_GROUPS } from '../lds/files.js';
import { decodeSod } from '../lds/sod.js';
import { type SecurityInfos, parseSecurityInfos } from '../security-infos/parse.js';
import { ChipSession } from './chip-session.js';
import { CARD_SECURITY, COM, SOD, dataGroupFile } from './files.js';
import { readPublicFiles } from './master-file.js';
import { SensitiveReader } from './sensitive/reader.js';
import { INSPECTION_CHAT, type SensitiveRequest, isLds2 } from './sensitive/requests.js';
import type { ReadingWarning } from './warnings.js';

export interface ReadOptions extends StepOptions {
  /** A function is called once, after the first round trip: until then, a scan may still be on its way. */
  readonly accessKey?: AccessKey | (() => AccessKey | undefined);
  readonly random: RandomBytes;
}

/** Throws `Aborted`. */
export async function readPassport(
  card: Card,
  options: ReadOptions,
  request?: SensitiveRequest,
): Promise<PassportEvidence> {
  const { random } = options;
  const wantsLds2 = request?.read.some(isLds2) ?? false;
  const { cardAccess, capabilities, atrInfo } = await step(options, 'read-public-files', () => readPublicFiles(card));
  const accessKey = typeof options.accessKey === 'function' ? options.accessKey() : options.accessKey;
  const offered = cardAccess && attempt(() => parseSecurityInfos(cardAccess)).value;
  const pace = offered === undefined ? [] : paceOptions(offered, card.channel);
  const access = new ChipAccessProcedure(card, pace, accessKey, random, wantsLds2 ? [INSPECTION_CHAT] : []);
  const session = openSession(new ChipSession(card, access, options), card, capabilities);

  const securityFile =
    needsCardSecurity(offered, pace) || (wantsLds2 && pace.length > 0)
      ? await step(options, 'read-card-security', () => session.readFromMasterFile(CARD_SECURITY))
      : undefined;
  const cardSecurity = bytesOf(securityFile);
  session.moveTo(LDS1_AID);
  // A chip with PACE has DG14 (§9.2.11), so it can be fetched beside EF.SOD. It counts only if EF.SOD lists it.
  session.files.want([SOD, COM, ...(pace.length > 0 ? [dataGroupFile(14)] : [])]);
  const sod = requireSod(await step(options, 'read-security-object', () => session.read(SOD)));
  const listed = listedGroups(sod);
  const readGroup = (number: number): Promise<FileOutcome> =>
    step(options, 'read-data-groups', () => session.read(dataGroupFile(number)));
  const dg14 = listed.includes(14) ? securityInfosOf(bytesOf(await readGroup(14))) : undefined;

  // Chip authentication comes before the personal data, which then travels under its keys.
  const readable = listed.filter((number) => !PROTECTED_GROUPS.includes(number));
  session.files.want(readable.map(dataGroupFile));
  const offersKeys = dg14 !== undefined && dg14.chipAuthenticationKeys.length > 0;
  const ca = offersKeys
    ? await step(options, 'chip-authentication', async () =>
        prove(session, await chipAuthentication(dg14, card, capabilities, random)),
      )
    : undefined;
  const dg15 = listed.includes(15) ? bytesOf(await readGroup(15)) : undefined;
  const aa =
    dg15 &&
    (await step(options, 'active-authentication', () =>
      prove(session, activeAuthentication(dg15, dg14, card, random)),
    ));
  const chip = { card, session, access, accessKey, capabilities, random };
  const sensitive = request && new SensitiveReader(chip, request, listed, dg14, securityFile);
  sensitive?.prefetch();
  const { dataGroups, unread } = await step(options, 'read-data-groups', () => readDataGroups(session, listed));
  const com = bytesOf(await session.read(COM));

  // The sensitive data comes last, so that nothing which befalls it costs the rest.
  const evidence = (): Required<PassportEvidence> => {
    const cam = access.camRuns.length > 0 ? checkCam(cardSecurity, access.camRuns) : undefined;
    return {
      files: { sod, com, cardAccess, cardSecurity, dataGroups },
      chip: {
        access: access.established ?? { protocol: 'none' },
        accessKey,
        unread,
        proofs: [cam, ca, aa].filter((proof) => proof !== undefined),
        warnings: warningsOf(access, session),
        departures: readingDepartures(atrInfo, card),
      },
    };
  };
  if (sensitive === undefined) {
    return evidence();
  }
  await sensitive.read(evidence());
  return sensitive.harvest.addTo(evidence());
}

function openSession(session: ChipSession, card: Card, { maxResponse }: Capabilities): ChipSession {
  if (maxResponse !== undefined && card.channel.extendedLength) {
    session.files.size.allowExtended(maxResponse);
  }
  return session;
}

/** It holds the key of the chip authentication mapping, and vouches for what EF.CardAccess says beyond PACE. */
function needsCardSecurity(offered: SecurityInfos | undefined, pace: readonly PaceOption[]): boolean {
  const beyondPace = offered !== undefined && offered.all.length > offered.pace.length + offered.paceDomains.length;
  return pace.length > 0 && (beyondPace || pace.some(({ protocol }) => protocol.mapping === 'CAM'));
}

function bytesOf(outcome: FileOutcome | undefined): Buffer | undefined {
  return outcome?.state === 'read' ? outcome.bytes : undefined;
}

function requireSod(outcome: FileOutcome): Buffer {
  if (outcome.state === 'read') {
    return outcome.bytes;
  }
  throw 'error' in outcome ? outcome.error : new Aborted('chip-error', `EF.SOD is ${outcome.state}`);
}

/** EF.COM is not signed: a copy could leave DG14 and DG15 out of it. So EF.SOD says what to read. */
function listedGroups(sod: Buffer): number[] {
  try {
    const { hashes } = decodeSod(sod);
    return [...LDS_FILES.dataGroups.keys()].filter((number) => hashes.has(number));
  } catch (error) {
    throw error instanceof FormatError ? new Aborted('chip-error', `EF.SOD: ${error.message}`) : error;
  }
}

function securityInfosOf(dg14: Buffer | undefined): SecurityInfos | undefined {
  return dg14 && attempt(() => decodeDg14(dg14)).value;
}

function prove(session: ChipSession, ways: ProofAttempt[] | ChipProof): Promise<ChipProof | undefined> {
  return Array.isArray(ways) ? session.prove(ways) : Promise.resolve(ways);
}

async function readDataGroups(
  session: ChipSession,
  listed: readonly number[],
): Promise<{ dataGroups: Map<number, Buffer>; unread: Map<number, UnreadCause> }> {
  const dataGroups = new Map<number, Buffer>();
  const unread = new Map<number, UnreadCause>();
  for (const number of listed) {
    // Some chips end the session when asked for a protected group.
    const outcome = PROTECTED_GROUPS.includes(number) ? undefined : await session.read(dataGroupFile(number));
    if (outcome?.state === 'unreadable' || (outcome?.state === 'refused' && ESSENTIAL_GROUPS.includes(number))) {
      throw outcome.error;
    }
    if (outcome?.state === 'read') {
      dataGroups.set(number, outcome.bytes);
    } else {
      unread.set(number, outcome === undefined ? 'protected' : outcome.state === 'absent' ? 'absent' : 'denied');
    }
  }
  return { dataGroups, unread };
}

function warningsOf({ established, failures }: ChipAccessProcedure, { restarts }: ChipSession): ReadingWarning[] {
  const warnings = failures.map(({ message }): ReadingWarning => {
    return { code: 'access-fallback', message: `A way of access that the chip offers failed: ${message}` };
  });
  if (established?.protocol === 'none') {
    warnings.push({ code: 'no-access-control', message: 'The chip can be read by anyone, without its MRZ' });
  }
  if (restarts > 0) {
    const times = restarts === 1 ? 'once' : `${restarts} times`;
    warnings.push({ code: 'session-restarted', message: `Secure messaging broke, and was started again ${times}` });
  }
  return warnings;
}
