// Handover Request and Handover Select messages, ISO 18013-5 §8.2.2.1.
import { FormatError, encodeCbor } from '#pki/encoding';
import { carrierMethods, carrierRecords, proposedUuid } from './carriers.js';
import { type DeviceEngagement, parseDeviceEngagement } from './device-engagement.js';
import { type RetrievalMethod, distinctMethods } from './methods.js';
import { type NdefRecord, Tnf, countedText, encodeNdef, hasType, parseNdef } from './ndef.js';

const DEVICE_ENGAGEMENT = { tnf: Tnf.External, type: 'iso.org:18013:deviceengagement', id: 'mdoc' } as const;
const READER_ENGAGEMENT = { tnf: Tnf.External, type: 'iso.org:18013:readerengagement', id: 'mdocreader' } as const;
/** Connection Handover 1.5. Any 1.x is read. */
const HANDOVER_VERSION = 0x15;
const CARRIER_ACTIVE = 0x01;

const wellKnown = (type: string, payload: Buffer): NdefRecord => ({ tnf: Tnf.WellKnown, type, payload });

/** Records are found by type, because wallets put them in different orders. */
function parseHandover(message: Buffer, type: 'Hs' | 'Hr'): NdefRecord[] {
  const name = type === 'Hs' ? 'Handover Select' : 'Handover Request';
  const records = parseNdef(message);
  const version = records.find((record) => hasType(record, type))?.payload[0];
  if (version === undefined) {
    throw new FormatError('malformed', `the NDEF message is not a ${name}`);
  }
  if (version >> 4 !== HANDOVER_VERSION >> 4) {
    throw new FormatError('unsupported', `the ${name} is not of version 1.x`);
  }
  return records;
}

/** Whether a tag's message hands over to an mdoc, and not to a loudspeaker or a printer. */
export function holdsDeviceEngagement(records: readonly NdefRecord[]): boolean {
  return records.some((record) => hasType(record, DEVICE_ENGAGEMENT.type));
}

/** What the reader offers. Throws a `FormatError`. */
export function parseHandoverRequest(message: Buffer): RetrievalMethod[] {
  return distinctMethods(parseHandover(message, 'Hr').flatMap((record) => carrierMethods(record, 'reader')));
}

/** The UUID that a Handover Request proposes for BLE. Throws a `FormatError`. */
export function requestedUuid(message: Buffer): string | undefined {
  return proposedUuid(parseHandover(message, 'Hr'));
}

/**
 * The engagement, with the methods of the carrier records. Throws a `FormatError`.
 * @param uuid The one of the Handover Request, for a BLE carrier that names none.
 */
export function parseHandoverSelect(message: Buffer, uuid?: string): DeviceEngagement {
  const records = parseHandover(message, 'Hs');
  const record = records.find((candidate) => hasType(candidate, DEVICE_ENGAGEMENT.type));
  if (record === undefined) {
    throw new FormatError('malformed', 'the Handover Select holds no device engagement');
  }
  const engagement = parseDeviceEngagement(record.payload);
  const carriers = records.flatMap((candidate) => carrierMethods(candidate, 'mdoc', uuid));
  return { ...engagement, methods: distinctMethods([...carriers, ...engagement.methods]) };
}

function encodeHandover(type: string, first: NdefRecord[], carriers: NdefRecord[], engagement: NdefRecord): Buffer {
  const auxiliary = Buffer.concat([Buffer.of(1), countedText(engagement.id ?? '')]);
  const alternatives = carriers.map(({ id = '' }) =>
    wellKnown('ac', Buffer.concat([Buffer.of(CARRIER_ACTIVE), countedText(id), auxiliary])),
  );
  const payload = Buffer.concat([Buffer.of(HANDOVER_VERSION), encodeNdef([...first, ...alternatives])]);
  return encodeNdef([wellKnown(type, payload), ...carriers, engagement]);
}

/** @param collisionResolution Two random bytes. */
export function encodeHandoverRequest(methods: readonly RetrievalMethod[], collisionResolution: Buffer): Buffer {
  const engagement = { ...READER_ENGAGEMENT, payload: encodeCbor(new Map([[0, '1.0']])) };
  return encodeHandover('Hr', [wellKnown('cr', collisionResolution)], carrierRecords(methods, 'reader'), engagement);
}

export function encodeHandoverSelect(methods: readonly RetrievalMethod[], deviceEngagement: Buffer): Buffer {
  const engagement = { ...DEVICE_ENGAGEMENT, payload: deviceEngagement };
  return encodeHandover('Hs', [], carrierRecords(methods, 'mdoc'), engagement);
}
