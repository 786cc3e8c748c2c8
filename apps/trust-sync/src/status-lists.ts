// A source for each status list that the documents of a trusted issuer name.
import { type Certificate, FormatError, type StatusList, parseCertificate } from '#pki';
import { type TrustSnapshot, WANTED_LIMITS, type WantedList } from '#store';
import type { Source } from './sources.js';

const PREFIX = 'status:';
/** Whatever time to live a list asks for. */
const MIN_INTERVAL_MS = 60_000;
const DAY_MS = 86_400_000;

function namedRoot(certificate: string): Certificate[] {
  try {
    return [parseCertificate(Buffer.from(certificate, 'base64'))];
  } catch (error) {
    if (error instanceof FormatError) {
      return [];
    }
    throw error;
  }
}

/** None once the IACA whose document named the list is no longer trusted. */
function rootsOf({ iaca, certificate }: WantedList, { material }: TrustSnapshot): Certificate[] {
  const anchors = material.anchors.filter(
    ({ purpose, certificate: root }) => purpose === 'iaca' && root.keyFingerprint === iaca,
  );
  if (anchors.length === 0 || material.distrusted.includes(iaca)) {
    return [];
  }
  return certificate === undefined ? anchors.map((anchor) => anchor.certificate) : namedRoot(certificate);
}

function heldLists(snapshot: TrustSnapshot, name: string): StatusList[] {
  return snapshot.sources.get(name)?.content?.items.flatMap(({ statusList }) => statusList ?? []) ?? [];
}

/** Twice in a list's life, so that the next one is here before it expires. */
function intervalFor(lists: readonly StatusList[], longest: number): number {
  const asked = lists.flatMap(({ ttlSeconds, issuedAt, expiresAt }) => [
    1000 * (ttlSeconds ?? Infinity),
    ((expiresAt?.getTime() ?? Infinity) - issuedAt.getTime()) / 2,
  ]);
  return Math.min(longest, Math.max(MIN_INTERVAL_MS, Math.round(Math.min(...asked))));
}

export function statusListPoints(
  snapshot: TrustSnapshot,
  wanted: readonly WantedList[],
  longestIntervalMs: number,
): Source[] {
  const roots = new Map<string, Certificate[]>();
  for (const list of wanted) {
    roots.set(list.uri, [...(roots.get(list.uri) ?? []), ...rootsOf(list, snapshot)]);
  }
  return [...roots].flatMap(([address, statusRoots]): Source[] => {
    const name = PREFIX + address;
    const intervalMs = intervalFor(heldLists(snapshot, name), longestIntervalMs);
    return statusRoots.length === 0
      ? []
      : [{ name, origin: 'distribution-point', remote: true, address, pins: [], intervalMs, statusRoots }];
  });
}

/** A list stays for a while after nobody asks for it: losing the record of who asked must not undo a revocation. */
export function recentStatusLists(snapshot: TrustSnapshot, at: Date): { readonly name: string }[] {
  const isRecent = ({ issuedAt }: StatusList): boolean =>
    at.getTime() - issuedAt.getTime() < WANTED_LIMITS.days * DAY_MS;
  return [...snapshot.sources.keys()]
    .filter((name) => name.startsWith(PREFIX) && heldLists(snapshot, name).some(isRecent))
    .map((name) => ({ name }));
}
