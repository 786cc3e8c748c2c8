import { randomUUID } from 'node:crypto';
import { generateIdentity } from '#messaging';
import { parseRequestProfiles, parseSignatureOperation, parseSignatureTerminal } from '#protocols';
import { AuthenticationPki } from '#specimens';
import { BadMessage, parseMessage } from '../../../apps/reader-agent/src/drivers/relay/messages.js';
import { decodeLinkEvent, encodeLinkEvent, parseJson } from '../../../libs/messaging/src/events/envelope.js';
import { COMMAND, RESPONSE, decodeMessage, encodeMessage } from '../../../libs/messaging/src/events/messages.js';
import { signingKey, verifyingKey } from '../../../libs/messaging/src/seal/identity.js';
import { mutateJson } from '../mutate/json.js';
import { json, only, withEach } from './common.js';

const identity = generateIdentity();
const publicKey = verifyingKey(identity.publicKey);

/** Kafka gives the key and every header as text. */
function decodeEvent(input) {
  const { key, headers, value } = Object(parseJson(input));
  const text = (part) => (typeof part === 'string' ? part : (JSON.stringify(part) ?? ''));
  const texts = Object.fromEntries(Object.entries(Object(headers)).map(([name, part]) => [name, text(part)]));
  return ['uplink', 'downlink'].map((topic) => {
    const event = decodeLinkEvent(topic, { key: text(key), headers: texts, value: Buffer.from(text(value)) });
    return event.type === 'malformed' ? event : [new Date(event.time).toISOString(), event.isSignedBy(publicKey)];
  });
}

function relayMessage(input) {
  try {
    return parseMessage(String(input));
  } catch (error) {
    if (!(error instanceof BadMessage)) throw error;
  }
}

/** Events on the bus, the messages inside their sealed frames, and those of a remote reader. */
export const events = {
  mutator: mutateJson,
  seeds() {
    const sessionId = randomUUID();
    const bytes = Buffer.alloc(65).toString('base64');
    const successions = [{ publicKey: identity.publicKey, signature: bytes }];
    const all = Object.entries({
      'idgate.session.opened': { sessionId, ephemeralKey: bytes, transport: 'iso7816', extendedLength: true },
      'idgate.session.ended': { sessionId, reason: 'card-removed' },
      'idgate.reader.status': { state: 'idle', parts: [{ type: 'pcsc', working: true }] },
      'idgate.session.accepted': { sessionId, seq: 0, sealed: bytes, encapsulatedKey: bytes, successions },
    }).map(([type, value]) => {
      const address = { agentId: 'pier', readerId: 'gate' };
      return json({ ...encodeLinkEvent(type, value, address, signingKey(identity.privateKey)), value });
    });
    const heads = [
      { kind: 'apdus', stopOn: ['error'] },
      { kind: 'answers', scan: { kind: 'can', text: '500540' } },
    ];
    return [
      ...all,
      ...heads.map((head) => encodeMessage({ head, parts: [Buffer.of(0x90, 0)] })),
      json({ type: 'card', card: 1, atr: '3b00' }),
    ];
  },
  run: (input) => [
    decodeEvent(input),
    decodeMessage(COMMAND, input),
    decodeMessage(RESPONSE, input),
    relayMessage(input),
  ],
};

/** The JSON that operators and callers write: request profiles, signature terminals and signature operations. */
export const settings = {
  mutator: mutateJson,
  seeds() {
    const documents = [
      {
        docType: 'org.iso.18013.5.1.mDL',
        nameSpaces: { 'org.iso.18013.5.1': { portrait: { intentToRetain: true }, age_over_18: { mustBe: true } } },
      },
    ];
    return [
      json({ version: 1, profiles: { face: { documents } } }),
      json({ action: 'sign', data: 'AAAA' }),
      new AuthenticationPki().terminalFile(),
    ];
  },
  run: (input) =>
    withEach(
      input,
      ...[parseRequestProfiles, parseSignatureTerminal, (file) => parseSignatureOperation(parseJson(file))].map(only),
    ),
};
