// Messages over NFC, ISO 18013-5 §8.3.3.1.2.
import { FormatError, encodeTlv, fromHex, parseTlv } from '#pki/encoding';
import { CLA_CHAINED, MAX_SHORT_LC, MAX_SHORT_LE, type Response, Status } from '../../iso7816/apdu.js';
import { Aborted } from '../../result/aborted.js';
import type { NfcMethod } from '../engagement/methods.js';
import type { Transport } from './channel.js';
import type { NfcTag } from './drivers.js';
import { MessageBuffer } from './message-buffer.js';
import { expectOk, refused, transceive } from './tag.js';

const MDOC_AID = fromHex('A0 00 00 02 48 04 00');
const ENVELOPE = { cla: 0x00, ins: 0xc3, p1: 0x00, p2: 0x00 } as const;
const GET_RESPONSE = { cla: 0x00, ins: 0xc0, p1: 0x00, p2: 0x00 } as const;
const MESSAGE_TAG = 0x53;
const MAX_HEADER_BYTES = 6;
const MORE_DATA = 0x61;

async function sendEnvelope(tag: NfcTag, limits: NfcMethod, message: Buffer): Promise<Response> {
  let rest = encodeTlv(MESSAGE_TAG, message);
  for (; rest.length > limits.maxCommandData; rest = rest.subarray(limits.maxCommandData)) {
    await expectOk(tag, 'ENVELOPE', { ...ENVELOPE, cla: CLA_CHAINED, data: rest.subarray(0, limits.maxCommandData) });
  }
  return transceive(tag, { ...ENVELOPE, data: rest, le: limits.maxResponseData });
}

async function gatherResponse(tag: NfcTag, limits: NfcMethod, first: Response): Promise<Buffer> {
  const gathered = new MessageBuffer(MAX_HEADER_BYTES);
  let { data, status } = first;
  gathered.append(data);
  while (status >> 8 === MORE_DATA) {
    ({ data, status } = await transceive(tag, { ...GET_RESPONSE, le: status & 0xff || limits.maxResponseData }));
    if (data.length === 0 && status >> 8 === MORE_DATA) {
      throw new Aborted('device-error', 'it announces more data over NFC, and sends none');
    }
    gathered.append(data);
  }
  if (status !== Status.Ok) {
    throw refused('ENVELOPE', status);
  }
  return gathered.take();
}

function unwrap(bytes: Buffer): Buffer {
  try {
    const object = parseTlv(bytes);
    if (object.tag === MESSAGE_TAG) {
      return object.value;
    }
  } catch (error) {
    if (!(error instanceof FormatError)) {
      throw error;
    }
  }
  throw new Aborted('device-error', 'its answer to ENVELOPE is not one data object 53');
}

export async function connectNfc(tag: NfcTag, method: NfcMethod): Promise<Transport> {
  const limits = tag.extendedLength
    ? method
    : { ...method, maxCommandData: MAX_SHORT_LC, maxResponseData: MAX_SHORT_LE };
  await expectOk(tag, 'SELECT of the mdoc application', { cla: 0x00, ins: 0xa4, p1: 0x04, p2: 0x0c, data: MDOC_AID });
  // A command cannot overtake one that the phone has not answered, nor break into a chain.
  let midExchange = false;
  return {
    name: 'nfc',
    async exchange(message) {
      midExchange = true;
      const response = await gatherResponse(tag, limits, await sendEnvelope(tag, limits, message));
      midExchange = false;
      return unwrap(response);
    },
    async finish(lastMessage) {
      if (lastMessage && !midExchange) {
        await sendEnvelope(tag, limits, lastMessage);
      }
    },
  };
}
