import type { SessionContext, StoredSession } from './context.js';
import type { Outcomes } from './outcomes.js';

/**
 * Ends the sessions that nobody else will: armed ones past their time, and those whose gateway has died.
 * @param tellAgent For a session whose agent may still wait for that gateway.
 */
export async function sweep(
  { store, leaseMs }: SessionContext,
  outcomes: Outcomes,
  tellAgent: (session: StoredSession, presentationId: string) => void,
): Promise<void> {
  const finish = async (id: string): Promise<void> => {
    const session = await store.get(id);
    if (!session) {
      await store.settle(id);
    } else if (session.result) {
      await outcomes.announce(session, session.result);
    } else {
      const reason = session.state === 'armed' ? 'no-document' : 'gateway-lost';
      await outcomes.conclude(id, outcomes.aborted(session, reason), { takeOver: true });
    }
    if (session?.presentationId !== undefined) {
      tellAgent(session, session.presentationId);
    }
  };
  const finished = await Promise.allSettled((await store.takeDue(leaseMs)).map(finish));
  const failure = finished.find((each) => each.status === 'rejected');
  if (failure) {
    throw failure.reason;
  }
}
