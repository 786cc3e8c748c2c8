// Chooses the procedure for the card at a reader, and runs it.
import { randomBytes } from 'node:crypto';
import { type ReaderSession, type Scan, repairWarnings, zoneBorneOut } from '#messaging';
import { FormatError } from '#pki';
import {
  type AbortReason,
  Aborted,
  type AccessKey,
  type CardChannel,
  type CardKind,
  EID_REQUESTS,
  type EidRequest,
  type InspectOptions,
  REQUEST_PROFILES,
  type Result,
  abortMessage,
  accessKeyFromMrz,
  identifyCard,
  inspectEid,
  inspectPassport,
  manageEidPin,
  operateSignatureCard,
} from '#protocols';
import { requestFor, setsCondition } from '../mdoc-setup.js';
import { profileNamed } from '../profiles.js';
import { accessKeyFrom } from './access-key.js';
import { secretsFromCaller } from './ask-secret.js';
import type { SessionContext } from './context.js';
import { type Reading, channelTo } from './reading.js';
import type { Task } from './task.js';

const PLAIN_PASSPORT: Task = { kind: 'passport', read: [] };
/** The ways in which reading a passport ends when the card is something else. */
const SIGNS_OF_ANOTHER_CARD: readonly unknown[] = ['unsupported-document', 'unsupported-protocol', 'password-required'];

function scannedKey(reader: ReaderSession): AccessKey | undefined {
  const scan = reader.scan();
  try {
    return scan && accessKeyFrom(scan);
  } catch (error) {
    throw error instanceof FormatError ? new Aborted('unreadable-scan', error.message) : error;
  }
}

/** A repair of the scan is reported, and DG1 may have a repaired character either way. */
async function inspectScanned(channel: CardChannel, options: InspectOptions, reader: ReaderSession): Promise<Result> {
  let scan: Scan | undefined;
  let printed: AccessKey | undefined;
  const result = await inspectPassport(channel, {
    ...options,
    accessKey: () => {
      scan = reader.scan();
      return scannedKey(reader);
    },
    onFiles: ({ dataGroups }) => {
      const mrz = zoneBorneOut(scan, dataGroups.get(1));
      printed = scan?.kind === 'mrz' && mrz !== undefined ? { ...accessKeyFromMrz(scan.text), mrz } : undefined;
    },
    get printed() {
      return printed;
    },
  });
  return { ...result, warnings: [...result.warnings, ...repairWarnings(scan)] };
}

function perform(task: Task, reading: Reading, context: SessionContext): Promise<Result> {
  const { reader, session, armedKey, recorder, batching } = reading;
  const channel = channelTo(reading);
  const options = {
    id: session.id,
    trust: context.trust(),
    at: context.clock(),
    profile: profileNamed(session.profile),
    accessKey: armedKey ?? ((): AccessKey | undefined => scannedKey(reader)),
    askSecret: secretsFromCaller(reading, context),
    terminals: context.keys.terminals,
    random: randomBytes,
    batching,
    onStep: recorder.onStep,
  };
  switch (task.kind) {
    case 'passport':
      return armedKey
        ? inspectPassport(channel, { ...options, read: task.read })
        : inspectScanned(channel, { ...options, read: task.read }, reader);
    case 'eid':
      return task.action === 'read'
        ? inspectEid(channel, { ...options, request: task.request })
        : manageEidPin(channel, { ...options, action: task.action });
    case 'signature-card':
      return operateSignatureCard(channel, {
        ...options,
        operation: task.operation,
        terminal: context.keys.signatureTerminal,
      });
  }
}

async function identified(reading: Reading): Promise<CardKind | undefined> {
  const end = reading.recorder.onStep('identify-card');
  return identifyCard(channelTo(reading)).finally(end);
}

/** The eID request that means what a request profile means. An operator's own profile has none. */
function eidRequestLike(name: string, { mdoc }: SessionContext): EidRequest | undefined {
  const shipped: Partial<Record<string, unknown>> = REQUEST_PROFILES;
  const isShipped = Object.hasOwn(EID_REQUESTS, name) && mdoc.requests.get(name) === shipped[name];
  return isShipped ? EID_REQUESTS[name as keyof typeof EID_REQUESTS] : undefined;
}

/** For a session that was armed with no task. Throws `Aborted`. */
async function defaultTask(reading: Reading, context: SessionContext): Promise<Task> {
  const { reader, session, armedKey } = reading;
  if (armedKey) {
    return PLAIN_PASSPORT;
  }
  const name = session.request ?? requestFor(context.config, session.readerId);
  const profile = context.mdoc.requests.get(name);
  // A child's genuine passport must not pass an age check.
  const takesPassports = profile !== undefined && !setsCondition(profile);
  const takesEid = context.config.eidReaders?.some((id) => id === '*' || id === session.readerId);
  const request = takesEid ? eidRequestLike(name, context) : undefined;
  // Whoever has scanned the zone of an identity card wants it read as a travel document.
  if (request && (await identified(reading)) === 'eid' && !(takesPassports && reader.scan()?.kind === 'mrz')) {
    await context.store.identify(session.id, 'eid');
    return { kind: 'eid', action: 'read', request };
  }
  if (!takesPassports) {
    throw new Aborted('wrong-document');
  }
  return PLAIN_PASSPORT;
}

/** Says what the card was instead. Of the three signs, only a missing key can be mended with the same card. */
async function explained(result: Result, reading: Reading): Promise<Result> {
  const kind = await identified(reading).catch((error: unknown) => {
    if (error instanceof Aborted) {
      return undefined;
    }
    throw error;
  });
  if (kind === undefined || kind === 'passport') {
    return result;
  }
  const reason: AbortReason = result.reason === 'password-required' ? result.reason : 'wrong-document';
  return { ...result, kind, reason, message: abortMessage(reason) };
}

/** Reads and verifies the card at a reader. Throws `Aborted` when no procedure could be chosen. */
export async function readDocument(reading: Reading, context: SessionContext): Promise<Result> {
  const task = reading.task ?? (await defaultTask(reading, context));
  const result = await perform(task, reading, context);
  return task.kind === 'passport' && SIGNS_OF_ANOTHER_CARD.includes(result.reason)
    ? explained(result, reading)
    : result;
}
