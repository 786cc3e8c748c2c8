import { expect, it } from '@jest/globals';
import { formatAgentCredentials, parseAgentCredentials } from './credentials.js';
import { isId } from './ids.js';
import { generateIdentity } from './seal/identity.js';

const { privateKey, publicKey: gatewayPublicKey } = generateIdentity();
const credentials = { version: 1 as const, agentId: 'pier-a', readerIds: ['gate-1'], privateKey, gatewayPublicKey };
const text = formatAgentCredentials(credentials);

it.each([
  ['as written', Buffer.from(text)],
  ['with a BOM and CRLF', Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
  ['in UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['with a field of a later release', Buffer.from(JSON.stringify({ ...credentials, note: 'x' }))],
])('reads credentials %s', (_, bytes) => expect(parseAgentCredentials(bytes)).toEqual(credentials));

it.each([
  [text.slice(0, -40), 'not one valid JSON object'],
  ['', 'not one valid JSON object'],
  [JSON.stringify({ version: 2 }), 'upgrade idgate'],
  [text.replace(privateKey, privateKey.slice(0, -1)), 'credentials: privateKey'],
  [text.replace(privateKey, gatewayPublicKey), 'credentials: privateKey'],
  [text.replace('gate-1', 'gate 1'), 'credentials: readerIds'],
  [' '.repeat(2 ** 20) + text, '1 MiB'],
])('names what is wrong, and never the key: %#', (file, cause) => {
  expect(() => parseAgentCredentials(Buffer.from(file))).toThrow(cause);
  expect(() => parseAgentCredentials(Buffer.from(file))).not.toThrow(privateKey.slice(16, 30));
});

it('knows an id', () => {
  expect(['a', 'T1.gate_12-b', 'a'.repeat(64)].filter((id) => !isId(id))).toEqual([]);
  expect(['', '..', '-a', 'a/b', 'a b', 'a\n', 'é', 'a'.repeat(65)].filter(isId)).toEqual([]);
});
