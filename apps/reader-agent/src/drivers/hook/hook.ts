import { type ChildProcess, spawn } from 'node:child_process';
import { errorCode } from '#runtime';
import type { Part, PartContext, PartEvents, Signal } from '../parts.js';

export interface HookOptions {
  readonly command: readonly [string, ...string[]];
  readonly timeoutMs: number;
}

interface Call {
  readonly event: string;
  readonly variables: Readonly<Record<string, string | undefined>>;
}

/** Runs the program to its end, and says what went wrong, if anything. */
export type RunProgram = (argv: readonly string[], env: NodeJS.ProcessEnv) => Promise<string | undefined>;

/** What a program needs to run. The agent's own settings hold passwords. */
const INHERITED = /^(PATH|HOME|LANG|TZ|TMPDIR|XDG_RUNTIME_DIR|SystemRoot|TEMP|PATHEXT)$/i;

const HAS_GROUPS = process.platform !== 'win32';

/** Ids and codes alone, which even a script that forgets its quotes cannot be harmed by. */
const word = (text: string | undefined): string | undefined => (/^\w[\w-]{0,63}$/.test(text ?? '') ? text : undefined);

function callFor(signal: Signal): Call {
  if (signal.state === 'outcome') {
    const variables = { IDGATE_RESULT_ID: word(signal.resultId), IDGATE_REASON: word(signal.reason) };
    return { event: signal.repeated ? 'valid-again' : signal.verdict, variables };
  }
  return signal.state === 'reading' && signal.needs !== undefined
    ? { event: 'needs-secret', variables: { IDGATE_SECRET_NAME: word(signal.needs) } }
    : { event: signal.state, variables: {} };
}

/** With all that it has started: a command that hangs in a script must not open the gate later, for someone else. */
function kill(child: ChildProcess): void {
  if (!HAS_GROUPS || child.pid === undefined) {
    child.kill('SIGKILL');
    return;
  }
  try {
    process.kill(-child.pid, 'SIGKILL');
  } catch {
    // It has just ended, or has become another user's.
  }
}

function spawner({ timeoutMs }: HookOptions, cwd: string): RunProgram {
  return ([program = '', ...args], env) =>
    new Promise((resolve) => {
      // Standard output carries the agent's outcomes, so the program's goes to standard error.
      const child = spawn(program, args, {
        cwd,
        env,
        stdio: ['ignore', 2, 2],
        windowsHide: true,
        detached: HAS_GROUPS,
      });
      let late = false;
      const limit = setTimeout(() => {
        late = true;
        kill(child);
      }, timeoutMs);
      const end = (problem?: string): void => {
        clearTimeout(limit);
        resolve(problem);
      };
      child.on('error', (error) => {
        end(`cannot be run (${errorCode(error) ?? 'unknown error'})`);
      });
      child.on('exit', (status) => {
        const failure = late ? `was stopped after ${timeoutMs} ms` : `ended with status ${String(status)}`;
        end(status === 0 ? undefined : failure);
      });
    });
}

/**
 * Tells a program of each change, one run at a time. Only the newest change waits for its turn, so a `valid` that has
 * been held up is dropped once the next traveller has come.
 */
export class Hook implements Part {
  private events?: PartEvents;
  private last?: string;
  private waiting?: Call;
  private running?: Promise<void>;

  constructor(
    private readonly options: HookOptions,
    private readonly context: PartContext,
    private readonly run: RunProgram = spawner(options, context.folder),
  ) {}

  start(events: PartEvents): void {
    this.events = events;
  }

  /** Waits, so that the lamp is left at `out-of-service`. */
  async stop(): Promise<void> {
    await this.running;
  }

  show(signal: Signal): void {
    const call = callFor(signal);
    if (JSON.stringify(call) !== this.last) {
      this.last = JSON.stringify(call);
      this.waiting = call;
      this.running ??= this.drain();
    }
  }

  private async drain(): Promise<void> {
    const { command } = this.options;
    const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name)));
    for (let call = this.waiting; call; call = this.waiting) {
      this.waiting = undefined;
      const env = { ...inherited, ...call.variables, IDGATE_READER: this.context.readerId };
      const problem = await this.run([...command, call.event], env).catch(() => 'cannot be run');
      if (problem === undefined) {
        this.events?.working();
      } else {
        this.events?.failing(`${command[0]} ${problem}`);
      }
    }
    this.running = undefined;
  }
}
