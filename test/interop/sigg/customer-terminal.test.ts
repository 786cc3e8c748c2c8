// Mutual authentication with the specimen signature card, in every kind and with each check failing alone.
import { sign } from 'node:crypto';
import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import { fromBigInt, fromHex } from '#pki';
import { PROFILES, parseSignatureTerminal } from '#protocols';
import { AuthenticationPki, SIGNATURE_MAKERS } from '#specimens';
import {
  PIN,
  RESETTING_CODE,
  SIGN,
  chipOf,
  faultsOf,
  flipped,
  issue,
  operate,
  rsa,
} from '../../../libs/protocols/src/sigg/testing/desk.js';

const LEGACY = PROFILES['sigg-1998'];
const devices = new AuthenticationPki();
const terminal = parseSignatureTerminal(devices.terminalFile());
const ecDevices = new AuthenticationPki({ kind: 'prime-curve' });
const ecTerminal = parseSignatureTerminal(ecDevices.terminalFile());
const secured = (authentication = {}, options = {}) =>
  chipOf({ authentication: { pki: devices, key: rsa, ...authentication }, ...options });
const certificatesVerified = (chip) => chip.commands.filter(({ header }) => header === '2A00AE').length;

it.each([
  [{ kind: 'rsa-768' }],
  [{ kind: 'rsa-1024' }],
  [{ kind: 'rsa-768', rootAlgorithm: '2B240304020202' }],
  [{ kind: 'rsa-768', rootAlgorithm: '2A864886F70D010105' }],
  [{ kind: 'dsa' }],
  [{ kind: 'prime-curve' }],
  [{ kind: 'binary-curve' }],
  [{ kind: 'root-curve' }],
] as const)('%j authenticates in one step, in two, and with a key that the card has', async (options) => {
  const own = new AuthenticationPki(options);
  const settings = { terminal: parseSignatureTerminal(own.terminalFile()) };
  const { key } = own.issueCard(Buffer.alloc(8));
  for (const [knows, steps] of [
    [own.authority, 1],
    [own.root, 2],
    [own.terminal, 0],
  ] as const) {
    const chip = secured({ pki: own, key, knows: [knows.certified] });
    const result = await operate(chip, SIGN, settings);
    expect(result).toMatchObject({ verdict: 'valid', prompts: [{ displayMessage: 'SEEIGEL1' }] });
    expect([result.checks[0].status, certificatesVerified(chip), chip.isUnlocked]).toEqual(['passed', steps, false]);
  }
});

it("is accepted under another authority than the card's", async () => {
  const other = ecDevices.issueAuthority('DEXYZ');
  const file = ecDevices.terminalFile(ecDevices.issueTerminal({ issuer: other }), [other]);
  const chip = chipOf({ authentication: { pki: ecDevices } });
  const { verdict } = await operate(chip, SIGN, { terminal: parseSignatureTerminal(file) });
  expect([verdict, certificatesVerified(chip)]).toEqual(['valid', 2]);
});

it.each(Object.keys(SIGNATURE_MAKERS))('%s signs, with neither PIN nor message in the clear', async (maker) => {
  const chip = secured({}, { maker });
  const seen = [];
  const wire = (apdu, send) => seen[seen.push(apdu, send(apdu)) - 1];
  const result = await operate(chip, { ...SIGN, logicalChannel: 1 }, { terminal, wire });
  expect([result.verdict, result.prompts[0].displayMessage]).toEqual(['valid', 'SEEIGEL1']);
  expect(Buffer.concat(seen).toString('hex')).not.toMatch(/313233343536|26123456|5345454947454c/);
  expect(JSON.stringify({ ...result, prompts: [] })).not.toContain('SEEIGEL');
});

it('changes the message and the PIN, and reads the log', async () => {
  const chip = secured();
  await operate(chip, { action: 'change-display-message', message: 'Otter' }, { terminal });
  await operate(chip, { action: 'change-pin' }, { terminal, answers: [PIN, '654321'] });
  await operate(chip, { action: 'reset-pin' }, { terminal, answers: [RESETTING_CODE, '111222'] });
  await operate(chip, SIGN, { terminal, answers: ['111222'] });
  expect(await operate(chip, { action: 'read-log' }, { terminal, answers: ['111222'] })).toMatchObject({
    prompts: [{ displayMessage: 'Otter' }],
    data: { log: [{ terminalId: '010000000000000042', counter: 1 }] },
  });
});

const stranger = new AuthenticationPki({ kind: 'prime-curve' });
const ec = (authentication, options = {}) => [
  () => chipOf({ authentication: { pki: ecDevices, ...authentication }, ...options }),
  ecTerminal,
];
const terminalRole = { authorisation: fromHex('D27600006601 01') };
const cardAsIssuer = ecDevices.issueCard(Buffer.from('DECARD00'), { issuer: ecDevices.root });
it.each([
  ['failed bad-signature', () => secured({}, { forgedKeys: ['authentication'] }), terminal],
  ['failed bad-signature', ...ec({}, { forgedKeys: ['authentication'] })],
  ['failed bad-certificate-signature', () => secured({ issuer: { ...devices.authority, key: rsa } }), terminal],
  ['failed bad-certificate-signature', ...ec({ pki: stranger })],
  ['failed bad-certificate-signature', () => secured({ alter: (content) => flipped(content, 3) }), terminal],
  ['failed wrong-certificate-role', ...ec({ subject: terminalRole })],
  ['failed wrong-certificate-role', ...ec({ subject: { authorisation: fromHex('D27600006602 00') } })],
  ['failed wrong-certificate-role', ...ec({ subject: { oid: '2B240701020101' } })],
  ['failed wrong-certificate-role', ...ec({ issuer: cardAsIssuer }, { files: { 0xc108: cardAsIssuer.certificate } })],
  ['failed serial-number-mismatch', ...ec({}, { files: { 0x2f02: fromHex('5A08 0102030405060708') } })],
  ['failed malformed-certificate', ...ec({ alter: (content) => content.subarray(0, -1) })],
  ['failed malformed-certificate', ...ec({ alter: (content) => flipped(content) })],
  ['failed malformed-certificate', ...ec({}, { files: { 0xc100: fromHex('3003 020100') } })],
  ['indeterminate unsupported-algorithm', ...ec({ alter: (content) => content.fill(0x0d, 0, 1) })],
  ['indeterminate unknown-issuer', ...ec({ issuer: stranger.issueAuthority('DEXYZ') })],
])('%#: a card with %s gets no PIN', async (fault, make, terminal) => {
  const result = await operate(make(), SIGN, { terminal });
  expect(faultsOf(result)).toEqual([`device-authentication ${fault}`, 'signature indeterminate nothing-signed']);
  expect(result.prompts).toEqual([]);
});

it.each([
  ['RSA', () => secured(), terminal],
  ['ELC', ...ec({})],
])("%s: a card's earlier token is refused", async (_, make, terminal) => {
  let token;
  const wire = (apdu, send) => (apdu[1] === 0x88 ? (token ??= send(apdu)) : send(apdu));
  const chip = make();
  expect((await operate(chip, SIGN, { terminal, wire })).verdict).toBe('valid');
  expect(faultsOf(await operate(chip, SIGN, { terminal, wire }))[0]).toBe('device-authentication failed bad-signature');
});

it.each([
  ['terminal-refused', () => secured({ knows: [] }), {}],
  [
    'terminal-refused',
    () => secured({ knows: [{ ...devices.authority.certified, numbers: devices.root.certified.numbers }] }),
    {},
  ],
  ['terminal-refused', secured, { wire: (apdu, send) => send(apdu[1] === 0x82 ? flipped(apdu) : apdu) }],
  ['terminal-refused', () => secured({}, { files: { 0xd000: null } }), {}],
  ['card-not-for-customer-terminals', chipOf, {}],
  ['no-customer-terminal', secured, { terminal: undefined }],
  ['algorithm-not-allowed', secured, { profile: PROFILES.default }],
  ['algorithm-not-allowed', secured, { profile: { ...LEGACY, legacySignatureAlgorithms: ['sha1', 'short-rsa'] } }],
  ['algorithm-not-allowed', secured, { profile: { ...LEGACY, legacySignatureAlgorithms: ['sha1', '3des'] } }],
])('%#: ends with %s before the PIN', async (reason, make, options) => {
  const result = await operate(make(), { ...SIGN, customerTerminal: true }, { terminal, ...options });
  expect(result).toMatchObject({ verdict: 'aborted', reason, prompts: [] });
});

it('notices descriptors that were changed before secure messaging began', async () => {
  const wire = (apdu, send) =>
    Buffer.from(
      send(apdu)
        .toString('hex')
        .replace(/^a006800400200081/, 'a006800400200080'),
      'hex',
    );
  expect(await operate(secured(), SIGN, { terminal, wire })).toMatchObject({
    reason: 'secure-messaging-broken',
    prompts: [],
  });
});

it('notices descriptors that were hidden by the status of an answer, which has no checksum', async () => {
  let isDescriptors = false;
  const wire = (apdu, send) => {
    isDescriptors = apdu[1] === 0xa4 ? apdu.includes(fromHex('021F00')) : isDescriptors;
    const answer = send(apdu);
    if (!isDescriptors || apdu[1] !== (apdu[0] === 0x0c ? 0xb0 : 0xa4)) return answer;
    return Buffer.concat([answer.subarray(0, -2), fromHex('6A82')]);
  };
  expect(await operate(secured(), SIGN, { terminal, wire })).toMatchObject({ verdict: 'aborted', prompts: [] });
});

it('sends the bytes of Tab. 43 to 65', async () => {
  const sent = [];
  const wire = (apdu, send) => (sent.push(apdu.toString('hex')), send(apdu));
  await operate(secured(), { action: 'change-display-message', message: 'Otter' }, { terminal, wire });
  const bytes = (count) => `[0-9a-f]{${2 * count}}`;
  const checksum = `8E08 ${bytes(8)} 00`;
  const tables = [
    [
      `00 22 81 B6 0A 8308 ${bytes(8)}`,
      `10 2A 00 AE 84 5F378180 ${bytes(128)}`,
      `00 2A 00 AE 3F 5F383C ${bytes(60)}`,
      `00 22 C1 A4 11 830C ${bytes(4)} (${bytes(8)}) 840181`,
      `00 88 00 00 10 ${bytes(8)} \\1(?:00)`,
      '00 84 0000 08',
      `00 82 0000 80 ${bytes(128)}`,
    ],
    [`0C A4 02 0C 0E 8102D000 ${checksum}`, `0C B0 0000 0D 970108 ${checksum}`],
    [`0C 20 00 81 15 870901 ${bytes(8)} ${checksum}`],
    [`0C D6 0000 1D 871101 ${bytes(16)} ${checksum}`],
  ];
  expect(sent.join()).toMatch(new RegExp(tables.join(',(?:.*,)?').replaceAll(' ', ''), 'i'));
});

it.each([
  ['a changed answer', (answer) => flipped(answer, 2)],
  ['a bare status', () => fromHex('9000')],
  [
    'a checksum of three bytes',
    (answer) => Buffer.concat([answer.subarray(0, -11), Buffer.of(3), answer.subarray(-10, -7), answer.subarray(-2)]),
  ],
])('ends at %s, whichever command it answers', async (_, damage) => {
  for (const ins of [0xa4, 0xb0, 0x20, 0x2a]) {
    const chip = secured();
    const wire = (apdu, send) => (apdu[0] === 0x0c && apdu[1] === ins ? damage(send(apdu)) : send(apdu));
    expect([ins, (await operate(chip, SIGN, { terminal, wire })).reason, chip.isUnlocked]).toEqual([
      ins,
      'secure-messaging-broken',
      false,
    ]);
  }
});

it.each([
  [{ version: 2 }, /version/],
  [{ roots: [] }, /identities\[0]\.certificate does not verify/],
  [{ identities: [] }, /identities is empty/],
  [{ identity: [] }, /identity/],
  [JSON.parse(devices.terminalFile({ ...devices.terminal, key: rsa }).toString()), /privateKey is not the key/],
  [JSON.parse(devices.terminalFile(devices.authority).toString()), /not issued for that role/],
])('%#: a wrong terminal file is refused', (change, message) => {
  const file = { ...JSON.parse(devices.terminalFile().toString()), ...change };
  expect(() => parseSignatureTerminal(Buffer.from(JSON.stringify(file)))).toThrow(message);
});

it.each([
  ['dsa', 'one', () => fromBigInt(1n, 128)],
  ['dsa', 'of order two', ({ p }) => fromBigInt(p - 1n, 128)],
  ['dsa', 'outside the subgroup', () => fromBigInt(2n, 128)],
  ['prime-curve', 'off the curve', () => Buffer.alloc(64, 1)],
  ['binary-curve', 'of order two', () => fromBigInt(1n, 64)],
  ['binary-curve', 'of order four', () => Buffer.concat([fromBigInt(1n, 32), fromBigInt(0n, 32)])],
] as const)('%s: a KT.A1 that is %s is refused, though the card has signed it', async (kind, _, element) => {
  const own = new AuthenticationPki({ kind });
  const { key, certified } = own.issueCard(Buffer.alloc(8));
  const signing = (choose) => (apdu, send) => {
    const answer = send(apdu);
    if (apdu[1] !== 0x88) return answer;
    const ktA1 = choose(answer.subarray(0, kind === 'dsa' ? 128 : 64));
    const signed = Buffer.concat([apdu.subarray(5, 21), ktA1]);
    return Buffer.concat([
      ktA1,
      sign('sha1', signed, { key: key.privateKey, dsaEncoding: 'ieee-p1363' }),
      fromHex('9000'),
    ]);
  };
  const chip = secured({ pki: own, key });
  const faults = async (choose) =>
    faultsOf(
      await operate(chip, SIGN, { terminal: parseSignatureTerminal(own.terminalFile()), wire: signing(choose) }),
    );
  expect(await faults((genuine) => genuine)).toEqual([]);
  expect((await faults(() => element(certified.numbers)))[0]).toBe('device-authentication failed bad-signature');
});

it.each(['table-g3', 'own-commands', 'dsa-t0'])(
  '%s: no damaged answer crashes a session, or makes a copy valid',
  async (maker) => {
    const card = issue({ maker, forgedKeys: ['signing'], authentication: { pki: ecDevices } });
    const damages = fc.record({
      step: fc.nat(45),
      cut: fc.nat(),
      patch: fc.uint8Array({ maxLength: 3 }),
      keepsRest: fc.boolean(),
      customerTerminal: fc.boolean(),
    });
    await fc.assert(
      fc.asyncProperty(damages, async ({ step, cut, patch, keepsRest, customerTerminal }) => {
        let count = 0;
        const wire = (apdu, send) => {
          const answer = send(apdu);
          const at = cut % answer.length;
          const rest = answer.subarray(keepsRest ? at + patch.length : -2);
          return count++ === step ? Buffer.concat([answer.subarray(0, at), patch, rest]) : answer;
        };
        const chip = card.chip();
        const { verdict } = await operate(chip, { ...SIGN, customerTerminal }, { terminal: ecTerminal, wire });
        expect([verdict === 'valid', chip.tries.pin >= 2]).toEqual([false, true]);
      }),
      { numRuns: 40 },
    );
  },
);
