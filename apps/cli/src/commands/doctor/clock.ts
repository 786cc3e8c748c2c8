import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { type Finding, failed, ok, skipped, warning } from './finding.js';

/** A gateway refuses a session whose clock is this far out. */
const REFUSED_MS = 60_000;
const WORRYING_MS = 10_000;
const REMEDY = 'Turn time synchronisation on; on Linux: sudo timedatectl set-ntp true';

/** @param aheadMs How far this machine's clock is ahead of the other's. */
export function judgeClock(aheadMs: number, other: string): Finding {
  const off = Math.abs(aheadMs);
  const message = `It is ${Math.round(off / 1000)} s ${aheadMs > 0 ? 'ahead of' : 'behind'} ${other}`;
  if (off >= REFUSED_MS) {
    return failed(`${message}, so sessions are refused`, REMEDY);
  }
  return off >= WORRYING_MS ? warning(message, REMEDY) : ok(`It agrees with ${other}`);
}

/** For when there is no other clock to compare with. */
export async function checkSynchronised(): Promise<Finding> {
  const now = `It is ${new Date().toISOString().slice(0, 19)}Z`;
  const answer = await promisify(execFile)('timedatectl', ['show', '-p', 'NTPSynchronized', '--value'], {
    timeout: 3000,
  }).catch(() => undefined);
  if (!answer) {
    return skipped(`${now}. --gateway URL compares that with a gateway's clock`);
  }
  return answer.stdout.trim() === 'yes' ? ok(`${now}, synchronised`) : warning(`${now}, not synchronised`, REMEDY);
}
