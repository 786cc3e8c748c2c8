import { CborTag, EncodedCbor, TaggedCbor, encodeCbor } from '#pki';
import { type Engagement, parseEngagement } from '../engagement/engagement.js';

/**
 * The SessionTranscript of device retrieval, as a bare array: ISO 18013-5 §9.1.5.1. Every part is as it was received.
 * Throws a `FormatError`.
 */
export function proximityTranscript(engagement: Engagement, eReaderKeyBytes: Buffer): Buffer {
  const deviceEngagementBytes = new TaggedCbor(CborTag.Embedded, parseEngagement(engagement).raw);
  const handover = engagement.kind === 'qr' ? null : [engagement.handoverSelect, engagement.handoverRequest ?? null];
  return encodeCbor([deviceEngagementBytes, new EncodedCbor(eReaderKeyBytes), handover]);
}
