import {
  EID_REQUESTS,
  type EidPinAction,
  type EidRequest,
  type SensitiveData,
  type SignatureOperation,
} from '#protocols';

/** What to do with a card, other than reading a passport as usual. It is stored, sealed, while its session is armed. */
export type Task =
  | { readonly kind: 'passport'; readonly read: readonly SensitiveData[] }
  | { readonly kind: 'eid'; readonly action: 'read'; readonly request: EidRequest }
  | { readonly kind: 'eid'; readonly action: EidPinAction }
  | { readonly kind: 'signature-card'; readonly operation: SignatureOperation };

/** For the session's `request` and the audit log, so it holds none of the caller's text. */
export function taskName(task: Task): string {
  switch (task.kind) {
    case 'passport':
      return `passport:${task.read.join('+')}`;
    case 'eid':
      return task.action === 'read' ? `eid:${shippedName(task.request) ?? 'custom'}` : `eid:pin-${task.action}`;
    case 'signature-card':
      return `signature:${task.operation.action}`;
  }
}

const shippedName = (request: EidRequest): string | undefined =>
  Object.values<EidRequest>(EID_REQUESTS).find((shipped) => shipped === request)?.name;
