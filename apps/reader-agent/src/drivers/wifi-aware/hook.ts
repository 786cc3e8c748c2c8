// Node has no binding for Wi-Fi Aware, so the operator's program finds the phone and holds the data path.
import { spawn } from 'node:child_process';
import { type Endpoint, parseEndpoint } from './endpoint.js';

export interface HookCommand {
  readonly command: readonly [string, ...string[]];
  readonly folder: string;
}

export interface Hook {
  readonly endpoint: Promise<Endpoint>;
  /** Aborted when the hook fails, and so the data path is gone. */
  readonly lost: AbortSignal;
  readonly exited: Promise<void>;
}

const MAX_ANSWER_CHARACTERS = 4096;
/** After its input is closed, and again after SIGTERM. */
const GRACE_MS = 1000;

function withoutSettings(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(env).filter(([name]) => !name.startsWith('IDGATE_')));
}

/** A line, or an indented object as `jq` prints one. `undefined` until it is whole. */
function firstAnswer(printed: string): string | undefined {
  const text = printed.trimStart();
  const ending = /^\{\r?\n/.test(text) ? '\n}' : '\n';
  const at = text.indexOf(ending);
  return at < 0 ? undefined : text.slice(0, at + ending.length);
}

/** Runs until the signal is aborted. The request goes by standard input, because any user can read arguments. */
export function runHook(
  { command: [program, ...args], folder }: HookCommand,
  request: object,
  signal: AbortSignal,
): Hook {
  const env = withoutSettings(process.env);
  const child = spawn(program, args, { cwd: folder, env, stdio: ['pipe', 'pipe', 'inherit'] });
  const lost = new AbortController();
  const fail = (why: string): void => {
    lost.abort(new Error(`The Wi-Fi Aware hook failed: ${why}`));
  };
  const timers: NodeJS.Timeout[] = [];
  const over = AbortSignal.any([signal, lost.signal]);
  const dismiss = (): void => {
    child.stdin.end();
    child.stdout.destroy();
    timers.push(setTimeout(() => child.kill('SIGTERM'), GRACE_MS).unref());
    timers.push(setTimeout(() => child.kill('SIGKILL'), 2 * GRACE_MS).unref());
  };
  over.addEventListener('abort', dismiss, { once: true });

  const endpoint = new Promise<Endpoint>((resolve, reject) => {
    let printed: string | undefined = '';
    const take = (line: string): void => {
      printed = undefined;
      try {
        resolve(parseEndpoint(line));
      } catch (error) {
        fail((error as Error).message);
      }
    };
    child.stdout.setEncoding('utf8').on('data', (piece: string) => {
      if (printed === undefined) {
        return;
      }
      printed += piece;
      const answer = firstAnswer(printed);
      if ((answer ?? printed).length > MAX_ANSWER_CHARACTERS) {
        fail(`its answer is longer than ${MAX_ANSWER_CHARACTERS} characters`);
      } else if (answer !== undefined) {
        take(answer);
      }
    });
    child.on('close', (code) => {
      if (code === 0 && printed?.trim()) {
        take(printed);
      } else if (printed !== undefined) {
        fail('it ended without an address');
      }
    });
    over.addEventListener('abort', () => {
      reject(over.reason as Error);
    });
  });

  const exited = new Promise<void>((resolve) => {
    child.on('error', ({ message }) => {
      fail(message);
      resolve();
    });
    child.on('exit', (code, killedBy) => {
      if (code !== 0) {
        fail(`it ended with ${killedBy ?? `status ${String(code)}`}`);
      }
      timers.forEach(clearTimeout);
      resolve();
    });
  });
  // A hook need not read its input.
  child.stdin.on('error', () => undefined);
  child.stdin.write(`${JSON.stringify(request)}\n`);
  return { endpoint, lost: lost.signal, exited };
}
