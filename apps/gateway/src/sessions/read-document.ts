// Runs the procedure for the card at a reader.
import { randomBytes } from 'node:crypto';
import { repairWarnings } from '#messaging';
import {
  type AbortReason,
  Aborted,
  type AccessKey,
  type Result,
  abortMessage,
  inspectEid,
  inspectPassport,
  manageEidPin,
  operateSignatureCard,
} from '#protocols';
import { profileNamed } from '../profiles.js';
import { scannedKey } from './access-key.js';
import { secretsFromCaller } from './ask-secret.js';
import { chooseTask } from './choose-task.js';
import type { SessionContext } from './context.js';
import { type Reading, channelTo, kindOfCard } from './reading.js';
import type { Task } from './task.js';

/** The ways in which reading a passport ends when the card is something else. */
const SIGNS_OF_ANOTHER_CARD: readonly unknown[] = ['unsupported-document', 'unsupported-protocol', 'password-required'];

async function perform(task: Task, reading: Reading, context: SessionContext): Promise<Result> {
  const { reader, session, armedKey, recorder, batching } = reading;
  const channel = channelTo(reading);
  const options = {
    id: session.id,
    trust: context.trust(),
    at: context.clock(),
    profile: profileNamed(session.profile),
    accessKey: armedKey ?? ((): AccessKey | undefined => scannedKey(reader.scan())),
    askSecret: secretsFromCaller(reading, context),
    terminals: context.keys.terminals,
    random: randomBytes,
    batching,
    onStep: recorder.onStep,
  };
  switch (task.kind) {
    case 'passport': {
      const result = await inspectPassport(channel, { ...options, read: task.read });
      return armedKey ? result : { ...result, warnings: [...result.warnings, ...repairWarnings(reader.scan())] };
    }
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

/** Says what the card was instead. Of the three signs, only a missing key can be mended with the same card. */
async function explained(result: Result, reading: Reading): Promise<Result> {
  const kind = await kindOfCard(reading).catch((error: unknown) => {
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
  const task = reading.task ?? (await chooseTask(reading, context));
  const result = await perform(task, reading, context);
  return task.kind === 'passport' && SIGNS_OF_ANOTHER_CARD.includes(result.reason)
    ? explained(result, reading)
    : result;
}
