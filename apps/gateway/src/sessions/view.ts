// A session as the API shows it.
import type { Result } from '#protocols';
import type { Need } from './ask-secret.js';
import type { StoredSession } from './context.js';

export interface SessionView extends Omit<
  StoredSession,
  'result' | 'keyId' | 'hasAccessKey' | 'hasTask' | 'kind' | 'presentationId'
> {
  readonly kind?: Result['kind'];
  /** The secret that it waits for. */
  readonly needs?: Need;
  readonly result?: Result;
  /** What `result.data` holds; it is empty unless `included`. */
  readonly personalData?: 'included' | 'omitted' | 'expired' | 'none';
  /** For an mdoc's data: whether the elements that are not retained are in it. They are given once. */
  readonly transientData?: 'included' | 'omitted';
}

export function viewOf(
  session: StoredSession,
  data?: unknown,
  without: 'omitted' | 'expired' = 'omitted',
): SessionView {
  const { id, state, origin, readerId, agentId, group, profile, request, result } = session;
  const { createdAt, expiresAt, openedAt, endedAt } = session;
  const times = { createdAt, expiresAt, openedAt, endedAt };
  const view = {
    id,
    state,
    origin,
    readerId,
    agentId,
    group,
    kind: result?.kind ?? session.kind,
    profile,
    request,
    ...times,
  };
  if (!result) {
    return view;
  }
  const personalData = result.verdict === 'aborted' ? 'none' : data === undefined ? without : 'included';
  return { ...view, personalData, result: { ...result, data: data ?? {} } };
}
