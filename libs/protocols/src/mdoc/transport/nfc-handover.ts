// Device engagement by NFC, ISO 18013-5 §8.2.2.1: static handover, and negotiated handover over the Tag NDEF Exchange
// Protocol (TNEP). It runs beside the phone, because a tap is too short for round trips to a gateway.
import { FormatError } from '#pki/encoding';
import { Aborted } from '../../result/aborted.js';
import type { Engagement } from '../engagement/engagement.js';
import { holdsDeviceEngagement } from '../engagement/handover.js';
import { type NdefRecord, Tnf, countedText, encodeNdef, hasType, parseNdef } from '../engagement/ndef.js';
import type { NfcTag } from './drivers.js';
import { NdefFile } from './ndef-file.js';
import { pause } from './waiting.js';

const HANDOVER_SERVICE = countedText('urn:nfc:sn:handover');
const TNEP_SUCCESS = 0x00;

/** What a Service Parameter record says. */
export interface TnepService {
  readonly waitMs: number;
  readonly maxWaits: number;
  readonly maxMessageBytes: number;
}

/** Its payload: version, name, mode, wait exponent, number of waits, and the largest message in two bytes. */
export function handoverService(records: readonly NdefRecord[]): TnepService | undefined {
  const nameEnd = 1 + HANDOVER_SERVICE.length;
  const parameters = records
    .find((record) => hasType(record, 'Tp') && record.payload.subarray(1, nameEnd).equals(HANDOVER_SERVICE))
    ?.payload.subarray(nameEnd);
  if (parameters === undefined || parameters.length < 5) {
    return undefined;
  }
  return {
    waitMs: Math.ceil(2 ** ((parameters.readUInt8(1) & 0x3f) / 4 - 1)),
    maxWaits: parameters.readUInt8(2) & 0x0f,
    maxMessageBytes: parameters.readUInt16BE(3),
  };
}

function recordsOf(message: Buffer): NdefRecord[] {
  try {
    return parseNdef(message);
  } catch (error) {
    if (error instanceof FormatError) {
      return [];
    }
    throw error;
  }
}

/** An empty file means "not ready": the reader waits again, as often as the service allows. */
async function transact(file: NdefFile, service: TnepService, message: Buffer, signal: AbortSignal): Promise<Buffer> {
  if (message.length > service.maxMessageBytes) {
    throw new Aborted('device-error', `it takes NDEF messages of only ${service.maxMessageBytes} bytes`);
  }
  await file.write(message);
  for (let waits = 0; waits <= service.maxWaits; waits++) {
    await pause(service.waitMs, signal);
    const answer = await file.read();
    if (answer.length > 0) {
      return answer;
    }
  }
  throw new Aborted('device-timeout', 'it did not answer during the NFC handover');
}

async function negotiate(
  file: NdefFile,
  service: TnepService,
  handoverRequest: Buffer,
  signal: AbortSignal,
): Promise<Engagement> {
  const serviceSelect = encodeNdef([{ tnf: Tnf.WellKnown, type: 'Ts', payload: HANDOVER_SERVICE }]);
  const answer = recordsOf(await transact(file, service, serviceSelect, signal));
  if (answer.find((record) => hasType(record, 'Te'))?.payload[0] !== TNEP_SUCCESS) {
    throw new Aborted('device-error', 'it refused the NFC handover service');
  }
  return { kind: 'nfc', handoverSelect: await transact(file, service, handoverRequest, signal), handoverRequest };
}

/** Finishes an engagement that a phone offers. The request is made only if the phone negotiates. Throws `Aborted`. */
export type Handover = (request: () => Buffer, signal: AbortSignal) => Promise<Engagement>;

/** Reads what a tag offers. `undefined` when that is not device engagement. Throws `Aborted`. */
export async function findHandover(tag: NfcTag): Promise<Handover | undefined> {
  const file = await NdefFile.open(tag);
  if (file === undefined) {
    return undefined;
  }
  const message = await file.read();
  const records = recordsOf(message);
  if (holdsDeviceEngagement(records)) {
    return () => Promise.resolve({ kind: 'nfc', handoverSelect: message });
  }
  const service = handoverService(records);
  return service && ((request, signal) => negotiate(file, service, request(), signal));
}
