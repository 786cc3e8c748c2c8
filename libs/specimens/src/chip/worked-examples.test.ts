// The chip's half of the worked examples in ICAO Doc 9303-11, byte for byte.
import { constants, publicDecrypt } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { encodeTlv, fromBigInt, fromHex, oidContent, standardizedParameters, toBigInt, toHex } from '#pki';
import { PACE_PROTOCOLS } from '#protocols';
import { WORKED_EXAMPLES } from '../../../protocols/src/emrtd/testing/worked-examples.js';
import { generateSpecimenKey } from '../pki/keys.js';
import { SELECT_APPLICATION, replay, send } from '../testing/terminal.js';
import { PassportChip } from './passport-chip.js';

const offer = ({ protocolOid, parameterId }) => ({
  protocol: PACE_PROTOCOLS.find(({ oid }) => oid === protocolOid),
  domain: standardizedParameters(parameterId),
  parameterId,
});

function expectExchange(chip, apdus) {
  expect(apdus.map(({ command }) => send(chip, command))).toEqual(apdus.map(({ response }) => response));
}

describe('the chip replays', () => {
  it('appendix D: BAC, and EF.COM under secure messaging', () => {
    const { inputs, expected } = WORKED_EXAMPLES.D;
    const chip = new PassportChip(
      { files: { com: fromHex(inputs.efCom) }, mrzInformation: inputs.mrzInformation, bac: true },
      { random: replay(inputs.rndIc, inputs.kIc) },
    );
    send(chip, SELECT_APPLICATION);
    expectExchange(chip, [
      ...expected.apdus,
      ...expected.secureMessaging.map((step) => ({ command: step.protectedCommand, response: step.protectedResponse })),
    ]);
  });

  it('appendix F: the block that active authentication signs', () => {
    const { inputs, expected } = WORKED_EXAMPLES.F;
    const { privateKey } = generateSpecimenKey({ type: 'rsa', bits: 1024 });
    const chip = new PassportChip(
      { files: {}, activeKey: { privateKey, hash: 'sha1' } },
      { random: replay(inputs.m1) },
    );
    send(chip, SELECT_APPLICATION);
    const signature = fromHex(send(chip, `0088000008 ${inputs.rndIfd} 00`)).subarray(0, -2);
    const block = publicDecrypt({ key: privateKey, padding: constants.RSA_NO_PADDING }, signature);
    expect(toHex(block)).toBe(expected.messageRepresentative);
  });

  it.each([
    ['G.1', undefined],
    ['G.2', 'DETESTCVCA00003'],
    ['I.1', undefined],
  ])('appendix %s: PACE with the generic or chip authentication mapping', (name, cvcaReference) => {
    const { inputs, expected } = WORKED_EXAMPLES[name];
    const pace = offer(inputs);
    const privateKey = toBigInt(fromHex(inputs.staticPrivateIcDerived ?? ''));
    const chipKeys = [{ domain: pace.domain, privateKey, keyId: 13, ciphers: [] }];
    const chip = new PassportChip(
      { files: {}, mrzInformation: inputs.mrzInformation, pace: [pace], chipKeys },
      { random: replay(inputs.nonceS, inputs.mappingPrivateIc, inputs.ephemeralPrivateIc), cvcaReference },
    );
    expectExchange(chip, expected.apdus);
  });

  // The appendix prints no APDUs, and of the password only its key, which is that of the CAN 123456.
  it.each(['H.1', 'H.2'])('appendix %s: PACE with the integrated mapping', (name) => {
    const { inputs, expected } = WORKED_EXAMPLES[name];
    const pace = offer(inputs);
    // H.2's private key is longer than the group's order.
    const privateKey =
      pace.domain.type === 'dh'
        ? toHex(fromBigInt(toBigInt(fromHex(inputs.ephemeralPrivateIc)) % pace.domain.group.q, 20))
        : inputs.ephemeralPrivateIc;
    const chip = new PassportChip(
      { files: {}, can: '123456', pace: [pace] },
      { random: replay(inputs.nonceS, privateKey) },
    );
    const dynamic = (tag, value) => encodeTlv(0x7c, ...(tag ? [encodeTlv(tag, fromHex(value))] : []));
    const step = (cla, sent, answered) => ({
      command: `${cla}860000 ${toHex(Buffer.of(sent.length, ...sent))} 00`,
      response: `${toHex(answered)}9000`,
    });
    expectExchange(chip, [
      { command: `0022C1A40F 800A ${toHex(oidContent(inputs.protocolOid))} 830102`, response: '9000' },
      step('10', dynamic(), dynamic(0x80, expected.encryptedNonceZ)),
      step('10', dynamic(0x81, inputs.nonceT), dynamic(0x82, '')),
      step('10', dynamic(0x83, expected.ephemeralPublicIfd), dynamic(0x84, expected.ephemeralPublicIc)),
      step('00', dynamic(0x85, expected.tokenIfd), dynamic(0x86, expected.tokenIc)),
    ]);
  });
});
