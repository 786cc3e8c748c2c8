import type { Certificate } from '#pki';
import type { TrustSnapshot } from '#store';
import type { Source } from './sources.js';

/** A CSCA names its own address and the PKD's two mirrors. */
const MAX_POINTS_PER_ANCHOR = 4;
const PREFIX = 'crl:';

function urlsOf({ extensions }: Certificate): string[] {
  const usable = (extensions.crlDistributionPoints?.uris ?? []).filter(
    (uri) => /^https?:/i.test(uri) && URL.canParse(uri),
  );
  return usable.slice(0, MAX_POINTS_PER_ANCHOR).map((uri) => new URL(uri).href);
}

/** The addresses that have given a CRL under one of these keys. A CRL's id is `crl:`, its issuer's key, and more. */
function provenAddresses(snapshot: TrustSnapshot, keys: ReadonlySet<string>): string[] {
  return [...snapshot.sources].flatMap(([name, { content }]) =>
    name.startsWith(PREFIX) && content?.items.some(({ id }) => keys.has(id.split(':')[1] ?? ''))
      ? [name.slice(PREFIX.length)]
      : [],
  );
}

/**
 * A source for each CRL address of a trusted anchor. That of an expired anchor is followed only if it has given one. An
 * address stays while the key of its CRL is trusted: a new certificate that names another must not undo a revocation.
 */
export function distributionPoints(snapshot: TrustSnapshot, at: Date, intervalMs: number): Source[] {
  const anchors = snapshot.material.anchors
    .map(({ certificate }) => certificate)
    .filter(({ keyFingerprint }) => !snapshot.distrust.get(keyFingerprint)?.active);
  const named = anchors.flatMap((anchor) =>
    urlsOf(anchor).filter((address) => at <= anchor.notAfter || snapshot.sources.get(PREFIX + address)?.content),
  );
  const proven = provenAddresses(snapshot, new Set(anchors.map(({ keyFingerprint }) => keyFingerprint)));
  return [...new Set([...named, ...proven])].map((address) => ({
    name: PREFIX + address,
    origin: 'distribution-point',
    remote: true,
    address,
    pins: [],
    intervalMs,
  }));
}
