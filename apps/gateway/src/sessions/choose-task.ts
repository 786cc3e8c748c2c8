// Chooses the procedure for a card that comes with no task.
import { Aborted, EID_REQUESTS, type EidRequest, REQUEST_PROFILES } from '#protocols';
import { requestFor, setsCondition } from '../mdoc-setup.js';
import type { SessionContext } from './context.js';
import { type Reading, kindOfCard } from './reading.js';
import { type Task, taskName } from './task.js';

const PLAIN_PASSPORT: Task = { kind: 'passport', read: [] };

/** The eID request that means what a request profile means. An operator's own profile has none. */
function eidRequestLike(name: string, { mdoc }: SessionContext): EidRequest | undefined {
  const shipped: Partial<Record<string, unknown>> = REQUEST_PROFILES;
  const isShipped = Object.hasOwn(EID_REQUESTS, name) && mdoc.requests.get(name) === shipped[name];
  return isShipped ? EID_REQUESTS[name as keyof typeof EID_REQUESTS] : undefined;
}

/** Throws `Aborted`. */
export async function chooseTask(reading: Reading, context: SessionContext): Promise<Task> {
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
  if (request && (await kindOfCard(reading)) === 'eid' && !(takesPassports && reader.scan()?.kind === 'mrz')) {
    const task: Task = { kind: 'eid', action: 'read', request };
    await context.store.identify(session.id, { kind: 'eid', request: session.request ?? taskName(task) });
    return task;
  }
  if (!takesPassports) {
    throw new Aborted('wrong-document');
  }
  return PLAIN_PASSPORT;
}
