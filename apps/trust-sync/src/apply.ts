// What a reading makes of the trust state. Pure, because it runs again when another worker publishes first.
import {
  type Admission,
  type BlockList,
  type TrustPolicy,
  type TrustProblem,
  type TrustReading,
  admitTrust,
  succeed,
} from '#pki';
import { SourceContent, type SourceRecord, type TrustState, after, materialOf, newestIssues, withSource } from '#store';
import { type Source, definitionOf, locationOf } from './sources.js';

export interface Applied {
  readonly state: TrustState;
  readonly problems: readonly TrustProblem[];
}

function vouched({ remote, pins, intervalMs }: Source): TrustPolicy['vouched'] {
  return remote || pins.length > 0 ? 'nothing' : intervalMs === undefined ? 'everything' : 'outside-pkd';
}

export function blockListsOf({ sources }: TrustState, name: string): BlockList[] {
  return sources.get(name)?.content?.items.flatMap(({ blockList }) => blockList ?? []) ?? [];
}

/** A source never vouches for itself: what it gave before is no part of `trusted`. */
export function admit(
  state: TrustState,
  source: Source,
  reading: TrustReading,
  at: Date,
  trusted: TrustPolicy['trusted'] = materialOf(state, (name) => name !== source.name),
): Admission {
  const { pins, purpose, docTypes, speaksFor, statusRoots, maxAgeMs } = source;
  const held = state.sources.get(source.name)?.content;
  // Its own CRLs do count: leaving one out of a download must not bring a revoked list signer back.
  const crls = [...(trusted.crls ?? []), ...(held?.items.flatMap(({ crl }) => crl ?? []) ?? [])];
  const policy = { at, vouched: vouched(source), pins, purpose, docTypes, speaksFor, statusRoots, links: held?.links };
  return admitTrust(reading, {
    ...policy,
    maxAgeMs,
    blockLists: blockListsOf(state, source.name),
    trusted: { ...trusted, crls },
  });
}

const essence = ({ origin, location, definition, content }: SourceRecord): string =>
  JSON.stringify([origin, location, definition, content?.digest]);

export function apply(state: TrustState, source: Source, admission: Admission): Applied {
  const held = state.sources.get(source.name);
  // A source that has been given another address may rightly give other lists.
  const downloaded = source.remote && held?.location === locationOf(source);
  const last = { items: held?.content?.items ?? [], issues: held?.issues ?? new Map<string, never>(), downloaded };
  const { items, problems } = succeed(last, admission);
  if (items.length === 0) {
    return { state, problems };
  }
  const links = new Map([...(held?.content?.links ?? []), ...admission.links].map((link) => [link.fingerprint, link]));
  const issues = items.flatMap(({ id, kind, edition }) => (edition ? [[id, { kind, edition }] as const] : []));
  const record: SourceRecord = {
    origin: source.origin,
    location: locationOf(source),
    definition: source.origin === 'added' && source.intervalMs !== undefined ? definitionOf(source) : undefined,
    content: SourceContent.of({ items, links: [...links.values()] }),
    issues: newestIssues(held?.issues ?? [], issues),
    resetAt: held?.resetAt ?? 0,
    changedAt: after(held?.changedAt),
  };
  return {
    state: held && essence(held) === essence(record) ? state : withSource(state, source.name, record),
    problems,
  };
}
