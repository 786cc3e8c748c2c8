import type { Certificate } from '#pki';
import type { TrustSnapshot } from '#store';
import type { Source } from './sources.js';

/** A CSCA names its own address and the PKD's two mirrors. */
const MAX_POINTS_PER_ANCHOR = 4;

function urlsOf({ extensions }: Certificate): string[] {
  const usable = (extensions.crlDistributionPoints?.uris ?? []).filter(
    (uri) => /^https?:/i.test(uri) && URL.canParse(uri),
  );
  return usable.slice(0, MAX_POINTS_PER_ANCHOR).map((uri) => new URL(uri).href);
}

/** A source for each CRL address of a trusted anchor. That of an expired anchor is followed only if it has given one. */
export function distributionPoints(snapshot: TrustSnapshot, at: Date, intervalMs: number): Source[] {
  const points = new Map<string, Source>();
  for (const { certificate } of snapshot.material.anchors) {
    for (const address of snapshot.distrust.get(certificate.keyFingerprint)?.active ? [] : urlsOf(certificate)) {
      const name = `crl:${address}`;
      if (at <= certificate.notAfter || snapshot.sources.get(name)?.content) {
        points.set(name, { name, origin: 'distribution-point', remote: true, address, pins: [], intervalMs });
      }
    }
  }
  return [...points.values()];
}
