// Runs one session at a gateway for the person at this terminal.
import type { Result } from '#protocols';
import { type ExitStatus, Exit, VERDICT_EXIT } from '../../exit.js';
import { readConfig, untilSignal } from '../../process.js';
import { renderResult } from '../../render/result.js';
import { note, renderJson } from '../../render/terminal.js';
import { Problem, type Session, SessionClient } from './api.js';
import { Keypad } from './keypad.js';

export interface SessionFlags {
  readonly reader: string;
  readonly profile?: string;
  readonly json?: true;
}

const WAIT = '?wait=30';

async function follow(client: SessionClient, path: string, keypad: Keypad): Promise<Session & { result: Result }> {
  for (;;) {
    const session = await client.call('GET', path + WAIT);
    const { result, needs } = session;
    if (result) {
      return { ...session, result };
    }
    if (needs) {
      const answer = { id: needs.id, value: await keypad.ask(needs) };
      await client.call('POST', `${path}/secret`, answer).catch((error: unknown) => {
        if (!(error instanceof Problem && error.type.endsWith(':not-asked'))) {
          throw error;
        }
      });
    }
  }
}

/** Arms the reader, asks for each secret, and prints the result. Ctrl-C cancels the session. */
export async function runSession(
  route: string,
  task: object,
  flags: SessionFlags,
  keypad = new Keypad(),
): Promise<Result> {
  const client = new SessionClient(readConfig());
  const { id } = await client.call('POST', route, { readerId: flags.reader, profile: flags.profile, ...task });
  const path = `/v1/sessions/${id}`;
  note(`Present the card at ${flags.reader}`);
  void untilSignal().then(async () => {
    await client.call('DELETE', path).catch(() => undefined);
    keypad.close();
  });
  const { result, personalData } = await follow(client, path, keypad).finally(() => {
    keypad.close();
  });
  if (personalData === 'omitted') {
    note("The card's data is left out: the key lacks the scope personal-data");
  }
  process.stdout.write(flags.json ? renderJson(result) : renderResult(result));
  return result;
}

/** For an operation that verifies nothing, and so is never `valid`. */
export function operationStatus({ verdict, checks }: Result): ExitStatus {
  const isDone = checks.some(({ id, status }) => id === 'operation' && status === 'passed');
  return verdict === 'indeterminate' && isDone ? Exit.Valid : VERDICT_EXIT[verdict];
}
