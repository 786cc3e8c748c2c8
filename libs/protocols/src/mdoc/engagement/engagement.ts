import { type DeviceEngagement, parseDeviceEngagement } from './device-engagement.js';
import { parseHandoverSelect, requestedUuid } from './handover.js';
import { engagementFromQr } from './qr.js';

/** How an mdoc engaged, exactly as the reader saw it. Keep it secret: whoever has it can connect to the phone. */
export type Engagement =
  | { readonly kind: 'qr'; readonly text: string }
  /** Whole NDEF messages, without the length that the tag's file puts first. A static handover has no request. */
  | { readonly kind: 'nfc'; readonly handoverSelect: Buffer; readonly handoverRequest?: Buffer };

/** Throws a `FormatError`. */
export function parseEngagement(engagement: Engagement): DeviceEngagement {
  return engagement.kind === 'qr'
    ? parseDeviceEngagement(engagementFromQr(engagement.text))
    : parseHandoverSelect(
        engagement.handoverSelect,
        engagement.handoverRequest && requestedUuid(engagement.handoverRequest),
      );
}
