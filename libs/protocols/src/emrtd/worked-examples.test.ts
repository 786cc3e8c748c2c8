// The worked examples of ICAO 9303-11, from the terminal's side: every command must be the one that is printed.
import { describe, expect, it } from '@jest/globals';
import { der, encodeTlv, fromBigInt, fromHex, oidContent, standardizedParameters, toBigInt, toHex } from '#pki';
import { encodeCommand } from '../iso7816/apdu.js';
import { CIPHER_SUITES } from '../iso7816/cipher-suites.js';
import { readBinary, selectFile } from '../iso7816/commands.js';
import { SecureMessaging } from '../iso7816/secure-messaging.js';
import { performBac, requestChallenge } from './access/bac.js';
import { integratedMapping, pseudoRandomNumber } from './access/integrated-mapping.js';
import { paceOptions } from './access/pace-options.js';
import { pacePassword, startPace } from './access/pace.js';
import { passwordOf } from './access/password.js';
import { checkCamAgainst } from './authentication/cam.js';
import { checkRepresentative } from '../iso7816/iso9796.js';
import { parseSecurityInfos } from './security-infos/index.js';
import { scriptedCard, scriptedRandom } from './testing/replay.js';
import { WORKED_EXAMPLES } from './testing/worked-examples.js';

const AES = CIPHER_SUITES['AES-128'];

const mrzPassword = (information) =>
  passwordOf({
    kind: 'mrz',
    documentNumber: information.slice(0, 9).replace(/<+$/, ''),
    dateOfBirth: information.slice(10, 16),
    dateOfExpiry: information.slice(17, 23),
  });

const flipByte = (hex, fromEnd) => {
  const bytes = fromHex(hex);
  bytes[bytes.length - fromEnd] ^= 1;
  return toHex(bytes);
};

const withResponse = (script, index, response) => script.with(index, { ...script.at(index), response });

describe('appendix D: BAC and 3DES secure messaging', () => {
  const { inputs, expected } = WORKED_EXAMPLES.D;
  const secured = expected.secureMessaging.map((step) => ({
    command: step.protectedCommand,
    response: step.protectedResponse,
  }));

  async function open(script, rndIfd = inputs.rndIfd) {
    const { card, left } = scriptedCard(script);
    const random = scriptedRandom(rndIfd, inputs.kIfd);
    await performBac(card, await requestChallenge(card), mrzPassword(inputs.mrzInformation), random);
    return { card, left };
  }

  it('replays, with the three protected commands in one batch', async () => {
    const { card, left } = await open([...expected.apdus, ...secured]);
    const replies = [];
    for (const command of [selectFile(0x011e), readBinary(0, 4), readBinary(4, 18)]) {
      card.queue(command, (reply) => replies.push(reply));
    }
    await card.flush();

    expect(left).toEqual([]);
    expect(replies.map(({ status }) => status)).toEqual([0x9000, 0x9000, 0x9000]);
    expect(toHex(Buffer.concat(replies.map(({ data }) => data)))).toBe(inputs.efCom);
    expect(card.stats).toEqual({ roundTrips: 3, apdus: 5 });
  });

  it("refuses a chip's answer whose MAC is wrong", async () => {
    const script = withResponse(expected.apdus, 1, flipByte(expected.apdus[1].response, 3));
    await expect(open(script)).rejects.toThrow('wrong MAC');
  });

  it("refuses the terminal's own cryptogram sent back", async () => {
    const script = withResponse(expected.apdus, 1, `${expected.eIfd}${expected.mIfd}9000`);
    await expect(open(script)).rejects.toThrow('not to this challenge');
  });

  it.each([
    { answer: 'a wrong MAC', response: flipByte(secured[0].response, 3) },
    { answer: 'a changed status', response: secured[0].response.replace('99029000', '99026282') },
    { answer: 'the answer to another command', response: secured[1].response },
    { answer: 'data without protection', response: '60145F019000' },
    { answer: 'a bare 9000', response: '9000' },
    { answer: 'data after the MAC', response: `${secured[0].response.slice(0, -4)}8101009000` },
  ])('takes $answer as the end of secure messaging', async ({ response }) => {
    const { card } = await open([...expected.apdus, { ...secured[0], response }]);
    expect(await card.send(selectFile(0x011e))).toEqual({ kind: 'broken', status: 0x9000 });
    expect(card.interrupted).toBe(true);
  });
});

describe('appendix F: active authentication', () => {
  const { inputs, expected } = WORKED_EXAMPLES.F;
  const representative = fromHex(expected.messageRepresentative);

  it('accepts the message representative for its challenge alone', () => {
    expect(checkRepresentative(representative, fromHex(inputs.rndIfd))).toBe('sha1');
    expect(checkRepresentative(representative, fromHex(flipByte(inputs.rndIfd, 1)))).toBeUndefined();
  });

  it.each([
    { part: 'header', fromEnd: representative.length },
    { part: "chip's nonce", fromEnd: 40 },
    { part: 'digest', fromEnd: 2 },
    { part: 'trailer', fromEnd: 1 },
  ])('refuses a changed $part', ({ fromEnd }) => {
    const changed = fromHex(flipByte(expected.messageRepresentative, fromEnd));
    expect(checkRepresentative(changed, fromHex(inputs.rndIfd))).toBeUndefined();
  });
});

/** Runs PACE, then one protected command, which shows that the session keys are the printed ones. */
async function replayPace({ inputs, expected }, script, password, random) {
  const keys = { suite: AES, ksEnc: fromHex(expected.ksEnc), ksMac: fromHex(expected.ksMac) };
  const underPrintedKeys = toHex(encodeCommand(new SecureMessaging(keys).protect(selectFile(0x011d)).command));
  const { card, left } = scriptedCard([...script, { command: underPrintedKeys, response: '6988' }]);
  const paceInfo = expected.paceInfo
    ? fromHex(expected.paceInfo)
    : der.sequence(der.oid(inputs.protocolOid), der.integer(2), der.integer(inputs.parameterId));

  const [option] = paceOptions(parseSecurityInfos(der.set(paceInfo)), card.channel);
  const established = [];
  await startPace(card, option, password, random, (cam) => established.push(cam));
  await card.send(selectFile(0x011d));
  return { left, established, stats: card.stats };
}

const replayGeneric = (example, script = example.expected.apdus) =>
  replayPace(
    example,
    script,
    pacePassword(mrzPassword(example.inputs.mrzInformation)),
    scriptedRandom(example.inputs.mappingPrivateIfd, example.inputs.ephemeralPrivateIfd),
  );

const gaAnswer = (tag, hex) => `${toHex(encodeTlv(0x7c, encodeTlv(tag, fromHex(hex))))}9000`;

describe.each(['G.1', 'G.2'])('appendix %s: PACE with the generic mapping', (name) => {
  const example = WORKED_EXAMPLES[name];
  const { apdus, mappingPublicIfd, mappingPublicIc, ephemeralPublicIfd, ephemeralPublicIc, tokenIc } = example.expected;

  it('replays in three round trips, the first protected command included', async () => {
    expect(await replayGeneric(example)).toEqual({
      left: [],
      established: [undefined],
      stats: { roundTrips: 3, apdus: 6 },
    });
  });

  const outside = /not (a point )?(on|in) /;
  it.each([
    { fault: 'a nonce of half a block', step: 1, response: gaAnswer(0x80, '00'.repeat(8)), error: /whole number/ },
    { fault: 'an echoed mapping key', step: 2, response: gaAnswer(0x82, mappingPublicIfd), error: /terminal's own/ },
    {
      fault: 'a mapping key outside the group',
      step: 2,
      response: gaAnswer(0x82, flipByte(mappingPublicIc, 1)),
      error: outside,
    },
    {
      fault: 'an echoed ephemeral key',
      step: 3,
      response: gaAnswer(0x84, ephemeralPublicIfd),
      error: /terminal's own/,
    },
    {
      fault: 'an ephemeral key outside the group',
      step: 3,
      response: gaAnswer(0x84, flipByte(ephemeralPublicIc, 1)),
      error: outside,
    },
    { fault: 'a wrong token', step: 4, response: gaAnswer(0x86, flipByte(tokenIc, 1)), error: /token is wrong/ },
    { fault: 'an empty token', step: 4, response: gaAnswer(0x86, ''), error: /token is wrong/ },
  ])('refuses $fault', async ({ step, response, error }) => {
    await expect(replayGeneric(example, withResponse(apdus, step, response))).rejects.toThrow(error);
  });
});

describe.each(['H.1', 'H.2'])('appendix %s: PACE with the integrated mapping', (name) => {
  const example = WORKED_EXAMPLES[name];
  const { inputs, expected } = example;
  const domain = standardizedParameters(inputs.parameterId);
  const [s, t] = [fromHex(inputs.nonceS), fromHex(inputs.nonceT)];

  it('maps the nonces to the printed generator', () => {
    const p = domain.type === 'ec' ? domain.curve.p : domain.group.p;
    expect(pseudoRandomNumber(AES, s, t, p)).toBe(toBigInt(fromHex(expected.prfModP)));
    expect(toHex(integratedMapping(domain, AES, s, t))).toBe(expected.mappedGenerator);
  });

  it('sends the printed values', async () => {
    // The appendix prints no APDUs, so its values are framed as table 4 says.
    const step = (cla, tag, hex) => {
      const data = encodeTlv(0x7c, encodeTlv(tag, fromHex(hex)));
      return `${cla}860000${toHex(Buffer.of(data.length))}${toHex(data)}00`;
    };
    const script = [
      { command: `0022C1A40F800A${toHex(oidContent(inputs.protocolOid))}830101`, response: '9000' },
      { command: '10860000027C0000', response: gaAnswer(0x80, expected.encryptedNonceZ) },
      { command: step('10', 0x81, inputs.nonceT), response: gaAnswer(0x82, '') },
      { command: step('10', 0x83, expected.ephemeralPublicIfd), response: gaAnswer(0x84, expected.ephemeralPublicIc) },
      { command: step('00', 0x85, expected.tokenIfd), response: gaAnswer(0x86, expected.tokenIc) },
    ];
    // H.2's private key is as long as p. The same key modulo q is what a terminal draws.
    const privateKey =
      domain.type === 'ec'
        ? inputs.ephemeralPrivateIfd
        : toHex(fromBigInt(toBigInt(fromHex(inputs.ephemeralPrivateIfd)) % domain.group.q, 20));
    const password = { reference: 1, key: () => fromHex(inputs.kPi) };

    const outcome = await replayPace(example, script, password, scriptedRandom(inputs.nonceT, privateKey));
    expect(outcome).toMatchObject({ left: [], established: [undefined] });
  });
});

describe('appendix I: PACE with the chip authentication mapping', () => {
  const example = WORKED_EXAMPLES['I.1'];
  const keyInfo = example.inputs.chipAuthenticationPublicKeyInfo;
  const infosOf = (hex) => parseSecurityInfos(der.set(fromHex(hex)));

  it('replays, and proves the static key', async () => {
    const { left, established } = await replayGeneric(example);
    expect(left).toEqual([]);
    expect(established[0].chipAuthenticationData).toBe(toBigInt(fromHex(example.inputs.chipAuthenticationData)));
    expect(checkCamAgainst(infosOf(keyInfo), established[0])).toMatchObject({ outcome: 'proved' });
  });

  it('proves no other key', async () => {
    const { established } = await replayGeneric(example);
    const otherKey = keyInfo.replace(example.expected.staticPublicIc, example.expected.ephemeralPublicIc);
    expect(checkCamAgainst(infosOf(otherKey), established[0])).toMatchObject({ outcome: 'disproved' });
  });
});
