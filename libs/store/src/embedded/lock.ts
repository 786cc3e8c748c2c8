import { randomUUID } from 'node:crypto';
import { readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { StartupError, errorCode } from '#runtime';

const WAIT_MS = 35_000;
const TOUCH_MS = 2000;
/** After a reboot the holder's process id can belong to another program, so a lock must also be fresh. */
const STALE_MS = 30_000;
/** Tells this process from an earlier one with the same id, as in a container that has restarted. */
const RUN = randomUUID();

function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}

function isAbandoned(path: string): boolean {
  try {
    const [pid, run] = readFileSync(path, 'utf8').split(' ');
    if (Date.now() - statSync(path).mtimeMs > STALE_MS) {
      return true;
    }
    // An empty file is one that its holder is about to write.
    return run !== undefined && (Number(pid) === process.pid ? run !== RUN : !isRunning(Number(pid)));
  } catch (error) {
    if (errorCode(error) === 'ENOENT') {
      return false;
    }
    throw error;
  }
}

/** Takes a lock file and returns how to release it, or `undefined` while a living process has it. */
export function tryLock(path: string): (() => void) | undefined {
  // Twice: a holder that let go and exited between the two steps of one look may have been followed by another.
  if (isAbandoned(path) && isAbandoned(path)) {
    rmSync(path, { force: true });
  }
  try {
    writeFileSync(path, `${process.pid} ${RUN}`, { flag: 'wx', mode: 0o600 });
  } catch (error) {
    if (errorCode(error) === 'EEXIST') {
      return undefined;
    }
    throw error;
  }
  const timer = setInterval(() => {
    try {
      utimesSync(path, new Date(), new Date());
    } catch {
      clearInterval(timer);
    }
  }, TOUCH_MS).unref();
  return () => {
    clearInterval(timer);
    rmSync(path, { force: true });
  };
}

/** Waits for its turn to write to a file that processes share, and returns how to end the turn. */
export async function waitForLock(file: string): Promise<() => void> {
  const deadline = Date.now() + WAIT_MS;
  while (Date.now() < deadline) {
    const release = tryLock(`${file}.lock`);
    if (release) {
      return release;
    }
    await sleep(5);
  }
  throw new StartupError(`Another process keeps ${file} locked`);
}
