// A job in a terminal's background is stopped as soon as it reads from the terminal, or changes its settings.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

/** `fg` sends no signal to a job that is running. */
const LOOK_EVERY_MS = 1000;

/** The process group, and the one in the terminal's foreground. */
function processGroups(): (string | undefined)[] {
  if (existsSync('/proc/self/stat')) {
    const fields = readFileSync('/proc/self/stat', 'latin1').split(') ').at(-1)?.split(' ') ?? [];
    return [fields[2], fields[5]];
  }
  const { stdout, error } = spawnSync('ps', ['-o', 'pgid=', '-o', 'tpgid=', '-p', String(process.pid)]);
  return error ? [] : stdout.toString().trim().split(/\s+/);
}

/** Whether standard input may be used now. */
export function inForeground(): boolean {
  if (!process.stdin.isTTY || process.platform === 'win32') {
    return true;
  }
  const [own, foreground] = processGroups();
  return foreground === own || !(Number(foreground) > 0);
}

/** Tells whether standard input may be used: now, after each stop of the job, and when it comes to the foreground. */
export function followForeground(tell: (foreground: boolean) => void, signal: AbortSignal): void {
  let timer: NodeJS.Timeout | undefined;
  const look = (): void => {
    clearInterval(timer);
    const foreground = inForeground();
    if (!foreground) {
      timer = setInterval(() => {
        if (inForeground()) {
          look();
        }
      }, LOOK_EVERY_MS).unref();
    }
    tell(foreground);
  };
  if (process.stdin.isTTY) {
    process.on('SIGCONT', look);
  }
  signal.addEventListener('abort', () => {
    clearInterval(timer);
    process.off('SIGCONT', look);
  });
  look();
}
