// What PACE refuses, and how a hostile chip bends it, as changes to the exchange of appendix G.1.
import { describe, expect, it } from '@jest/globals';
import { CURVES, decodePoint, fromHex, standardizedParameters } from '#pki';
import { PACE_PROTOCOLS } from '#protocols';
import { WORKED_EXAMPLES } from '../../../protocols/src/emrtd/testing/worked-examples.js';
import { SELECT_APPLICATION, replay, send } from '../testing/terminal.js';
import { PassportChip } from './passport-chip.js';

const { inputs, expected } = WORKED_EXAMPLES['G.1'];
const [SET_AT, NONCE, MAP, AGREE, TOKEN] = expected.apdus.map(({ command }) => command);
const ANSWERS = expected.apdus.map(({ response }) => response);
const SET_AT_WITH_ID = (id) => `0022C1A412${SET_AT.slice(10)}8401${id}`;

const offer = (parameterId) => ({
  protocol: PACE_PROTOCOLS.find(({ oid }) => oid === inputs.protocolOid),
  domain: standardizedParameters(parameterId),
  parameterId,
});

function lastAnswer(commands, behaviour = {}, contents = {}) {
  const draws = [inputs.nonceS, inputs.mappingPrivateIc, inputs.ephemeralPrivateIc];
  const chip = new PassportChip(
    { files: { cardSecurity: fromHex('3000') }, mrzInformation: inputs.mrzInformation, pace: [offer(13)], ...contents },
    { random: replay(...draws, ...draws), ...behaviour },
  );
  return commands.map((command) => send(chip, command)).at(-1);
}

describe('PACE', () => {
  it.each([
    ['a variant that is not offered', [SET_AT.replace('040202', '040204')], '6A80'],
    ['a CAN when the chip has none', [SET_AT.replace(/01$/, '02')], '6A88'],
    ['parameters that are not offered', [SET_AT_WITH_ID('0C')], '6A88'],
    ['a step before MSE:Set AT', [NONCE], '6985'],
    ['a step that is not chained', [SET_AT, NONCE.replace(/^10/, '00')], '6985'],
    ['a last step that is chained', [SET_AT, NONCE, MAP, AGREE, TOKEN.replace(/^00/, '10')], '6883'],
    ['steps out of order', [SET_AT, NONCE, AGREE], '6A80'],
    ['a point off the curve', [SET_AT, NONCE, MAP.replace(/2D00$/, '2E00')], '6A80'],
    ['its own key', [SET_AT, NONCE, MAP, `10860000457C438341${expected.ephemeralPublicIc}00`], '6A80'],
    ['a wrong token', [SET_AT, NONCE, MAP, AGREE, TOKEN.replace('C2B0', 'C2B1')], '6300'],
    ['a second try at the token', [SET_AT, NONCE, MAP, AGREE, TOKEN.replace('C2B0', 'C2B1'), TOKEN], '6985'],
    ['EF.CardSecurity before it', ['00B09D0000'], '6982'],
    ['BAC on a chip that has only PACE', [SELECT_APPLICATION, `0082000028${'00'.repeat(40)}28`], '6A88'],
  ])('refuses %s', (_, commands, status) => {
    expect(lastAnswer(commands)).toBe(status);
  });

  it('needs tag 84 when there are two sets of parameters', () => {
    const contents = { pace: [offer(12), offer(13)] };
    expect(lastAnswer([SET_AT], {}, contents)).toBe('6A80');
    expect(lastAnswer([SET_AT_WITH_ID('0D'), NONCE, MAP, AGREE, TOKEN], {}, contents)).toBe(ANSWERS[4]);
  });

  it('runs again after a plain command has ended the session', () => {
    const run = [SET_AT, NONCE, MAP, AGREE, TOKEN];
    expect(lastAnswer([...run, ...run])).toBe(ANSWERS[4]);
  });

  it('takes one step in several parts', () => {
    const data = MAP.slice(10, -2);
    const parts = [SET_AT, NONCE, `1086000020${data.slice(0, 64)}`, `1086000025${data.slice(64)}00`];
    expect(lastAnswer(parts)).toBe(ANSWERS[2]);
    expect(lastAnswer(parts.slice(0, 3), { commandChaining: false })).toBe('6884');
  });

  it.each([
    [{ requireParameterId: true }, [SET_AT], '6A87'],
    [{ requireParameterId: true }, [SET_AT_WITH_ID('0D')], '9000'],
    [{ paceOnlyInMasterFile: true }, [SELECT_APPLICATION, SET_AT], '6985'],
    [{ applicationNeedsPace: true }, [SELECT_APPLICATION], '6982'],
    [{ paceFault: 'echo-mapping-key' }, [SET_AT, NONCE, MAP], `7C438241${expected.mappingPublicIfd}9000`],
    [{ paceFault: 'echo-key' }, [SET_AT, NONCE, MAP, AGREE], `7C438441${expected.ephemeralPublicIfd}9000`],
    [{ paceFault: 'echo-key' }, [SET_AT, NONCE, MAP, AGREE, TOKEN], `7C0A8608${expected.tokenIfd}9000`],
    [{ paceFault: 'wrong-token' }, [SET_AT, NONCE, MAP, AGREE, TOKEN], '7C0A86083ABB9674BCE93C099000'],
  ])('with %j', (behaviour, commands, answer) => {
    expect(lastAnswer(commands, behaviour)).toBe(answer);
  });

  it.each([
    ['invalid-mapping-key', [SET_AT, NONCE, MAP]],
    ['invalid-key', [SET_AT, NONCE, MAP, AGREE]],
  ])('with %s answers a point off the curve', (paceFault, commands) => {
    const point = fromHex(lastAnswer(commands, { paceFault })).subarray(4, -2);
    expect(point).toHaveLength(65);
    expect(() => decodePoint(CURVES.brainpoolP256r1, point)).toThrow(/not on/);
  });
});
