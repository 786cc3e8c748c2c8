// Calls to the process of `host.ts`, one at a time. After any failure the next call gets a new process and session.
import { type ChildProcess, fork } from 'node:child_process';
import type { Secret } from '#runtime';
import { TerminalError } from '../errors.js';
import type { TokenAnswer, TokenCall, TokenOperations } from './messages.js';

export interface TokenSettings {
  readonly module: string;
  readonly label?: string | undefined;
  readonly pin?: Secret | undefined;
  /** For one call, its wait for those before it included. */
  readonly timeoutMs?: number;
  readonly launch?: () => ChildProcess;
}

/** A card in the field does not wait much longer. */
const TIMEOUT_MS = 10_000;
/** A smart card needs minutes to find an RSA key. */
const GENERATION_TIMEOUT_MS = 300_000;

export function launchHost(script: URL | string = new URL('./host.js', import.meta.url)): ChildProcess {
  // The module has its own variables, such as SOFTHSM2_CONF, and no business with our secrets.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('IDGATE_')));
  return fork(script, { env, execArgv: [], serialization: 'advanced', stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
}

function exchange(child: ChildProcess, call: TokenCall, deadline: number): Promise<TokenAnswer> {
  return new Promise((resolve) => {
    const settle = (answer: TokenAnswer): void => {
      clearTimeout(timer);
      child.off('message', settle).off('exit', ended).off('error', ended);
      resolve(answer);
    };
    const ended = (): void => {
      settle({ error: 'the process that holds its module ended' });
    };
    const timer = setTimeout(settle, deadline - performance.now(), { error: 'it did not answer in time' });
    child.on('message', settle).on('exit', ended).on('error', ended).send(call);
  });
}

export class TokenConnection {
  private child: ChildProcess | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  /** Why no call is made any more. */
  private final: string | undefined;

  constructor(private readonly settings: TokenSettings) {}

  call<K extends Exclude<keyof TokenOperations, 'open'>>(
    operation: K,
    argument: Parameters<TokenOperations[K]>[0],
  ): Promise<ReturnType<TokenOperations[K]>> {
    const generates = operation === 'generate';
    const deadline = performance.now() + (generates ? GENERATION_TIMEOUT_MS : (this.settings.timeoutMs ?? TIMEOUT_MS));
    const answered = this.queue.then(async () => {
      // An old session may have been lost. A second generation could leave a second key behind.
      const mayRepeat = this.child !== undefined && !generates;
      const first = await this.attempt({ operation, argument }, deadline);
      const answer = 'error' in first && mayRepeat ? await this.attempt({ operation, argument }, deadline) : first;
      if ('error' in answer) {
        throw new TerminalError('unusable', `The PKCS #11 token cannot be used: ${answer.error}`);
      }
      return answer.result as ReturnType<TokenOperations[K]>;
    });
    this.queue = answered.catch(() => undefined);
    return answered;
  }

  private async attempt(call: TokenCall, deadline: number): Promise<TokenAnswer> {
    if (this.final !== undefined || performance.now() >= deadline) {
      return { error: this.final ?? 'it did not answer in time' };
    }
    const opened = this.child ? undefined : await this.open(deadline);
    const answer = opened && 'error' in opened ? opened : this.child && (await exchange(this.child, call, deadline));
    if (!answer || 'error' in answer) {
      this.stop();
    }
    return answer ?? { error: 'it has been closed' };
  }

  private async open(deadline: number): Promise<TokenAnswer> {
    const { module, label, pin, launch = launchHost } = this.settings;
    const child = (this.child = launch());
    // The timer of a call keeps this process alive; an idle child must not. `exchange` reports the errors that matter.
    child.on('error', () => undefined).unref();
    child.channel?.unref();
    const answer = await exchange(
      child,
      { operation: 'open', argument: { module, label, pin: pin?.reveal() } },
      deadline,
    );
    if ('error' in answer && answer.error.startsWith('CKR_PIN_')) {
      this.final = `it refused IDGATE_PKCS11_PIN (${answer.error}), which is not tried again, lest the token lock`;
      return { error: this.final };
    }
    return answer;
  }

  private stop(): void {
    this.child?.kill('SIGKILL');
    this.child = undefined;
  }

  close(): void {
    this.final = 'it has been closed';
    this.stop();
  }
}
