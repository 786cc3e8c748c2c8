import { type Checkpoint, isCheckpoint } from './entries.js';
import type { AuditLog } from './log.js';
import { AuditVerifier } from './verifier.js';

/** Trimming rewrites the data folder's file, so it waits until it is worth it. */
const MAX_SLACK_MS = 86_400_000;

async function lastSignedBefore(log: AuditLog, cutoff: number, slackMs: number): Promise<Checkpoint | undefined> {
  let last: Checkpoint | undefined;
  for await (const entry of log.entries()) {
    if (isCheckpoint(entry)) {
      if (!(Date.parse(entry.time) <= (last ? cutoff : cutoff - slackMs))) {
        break;
      }
      last = entry;
    }
  }
  return last;
}

/** A retired key's checkpoint counts only if the chain leads from it to one of ours. */
async function isProven(log: AuditLog, { seq }: Checkpoint): Promise<boolean> {
  const verifier = new AuditVerifier(log.keys?.publicKeys ?? []);
  for await (const line of log.lines()) {
    verifier.add(line);
    if (verifier.provenThrough >= seq) {
      return true;
    }
  }
  return false;
}

/**
 * Deletes the records that were signed more than `retentionMs` ago, and returns the number of the last. It goes by signed
 * times alone: otherwise whoever can write to the store could have recent records deleted with our leave.
 */
export async function applyRetention(
  log: AuditLog,
  retentionMs: number,
  now = Date.now(),
): Promise<number | undefined> {
  const boundary = await lastSignedBefore(log, now - retentionMs, Math.min(retentionMs / 10, MAX_SLACK_MS));
  if (!boundary) {
    return undefined;
  }
  if (!log.keys?.haveSigned(boundary) && !(await isProven(log, boundary))) {
    throw new Error(`The checkpoint at record ${boundary.seq} cannot be trusted. Run \`idgate audit verify\``);
  }
  await log.trim(boundary.seq);
  return boundary.seq;
}
