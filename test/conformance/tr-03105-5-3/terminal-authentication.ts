// §5.3 and §5.4.
import assert from 'node:assert/strict';
import { CV_ALGORITHMS, oidContent, toHex } from '#pki';
import { Ins, Mse, NO_ESIGN, type Way, issue, reading, received, unit } from './bench-card.js';
import { border, borderGenerations, byAlgorithm, generations, service } from './terminals.js';

/** The chip verified just these certificates, and the terminal's signature. */
const accepting = (chain: () => { content: Buffer }[]) => (_, chip) => {
  const accepted = (data) => ({ data: toHex(data), status: 0x9000 });
  assert.deepEqual(
    received(chip, Ins.VerifyCertificate),
    chain().map(({ content }) => accepted(content)),
  );
  assert.deepEqual(
    received(chip, Ins.ExternalAuthenticate).map(({ status }) => status),
    [0x9000],
  );
};
const chainOf = ({ dv, terminal }) => [dv.certificate, terminal.certificate];

/** The chain and GET CHALLENGE are one batch. What must not follow a failure in it is the signature. */
const aborting = (way: Way, chip, reason: string, says: RegExp, signatures = 0) =>
  reading(
    way,
    { chip },
    {
      fails: `aborted:${reason}`,
      says,
      shows(_, card) {
        assert.equal(received(card, Ins.ExternalAuthenticate).length, signatures);
        assert.deepEqual(received(card, Ins.Mse, Mse.Chip), []);
      },
    },
  );
const refusing = (answer, reason: string, says: RegExp, signatures?: number) =>
  aborting('AT, CAN', { answers: [answer] }, reason, says, signatures);
/** The challenge is the first protected answer with data. */
const spoiling = (way: Way, kind: string, reason = 'chip-error', says = /GET CHALLENGE/) =>
  aborting(way, { secureMessagingFault: { kind } }, reason, says);

/** Changes bytes in the chip's answers to one instruction. */
const rewriting = (ins: number, from: () => Buffer, to: () => Buffer) => (card) => {
  const chip = card.chip();
  const transmit = (apdu: Buffer) => {
    const answer = Buffer.from(chip.transmit(apdu));
    const offset = apdu[1] === ins ? answer.lastIndexOf(from()) : -1;
    return offset < 0 ? answer : answer.fill(to(), offset, offset + to().length);
  };
  return Object.create(chip, { transmit: { value: transmit } });
};
const referenceOf = (pki) => () => Buffer.from(pki().cvca.certificate.holderReference);
const statusObject = (tag: number) => () => Buffer.of(tag, 2, 0x90, 0, 0x8e);

// prettier-ignore
export const terminalAuthentication = unit('TS_TA', 'Terminal authentication', [4, 1, 5, 8], [
  ['1.1', 'As an inspection system', reading('IS, CAN', {}, { shows: accepting(() => chainOf(border())) })],
  ['1.2', 'As an authentication terminal', reading('AT, CAN', {}, { shows: accepting(() => chainOf(service())) })],
  ['1.3', 'As a signature terminal', NO_ESIGN],
  ['1.4', 'Each algorithm', CV_ALGORITHMS.map(({ name, oid }, index) =>
    reading('AT, PIN', { card: () => issue({ trustPoints: [byAlgorithm()[index].root] }) }, {
      shows(result, chip) {
        accepting(() => chainOf(byAlgorithm()[index]))(result, chip);
        assert.ok(received(chip, Ins.Mse, Mse.Terminal).at(-1).data.startsWith(`800A${toHex(oidContent(oid))}`));
      },
    }, name),
  )],

  ['2.1', "PACE was for an authentication terminal, and the only chain is an inspection system's",
    aborting('AT, CAN', rewriting(Ins.Authenticate, referenceOf(service), referenceOf(border)), 'unknown-cvca', /UTCVCAIS/)],

  ['3.1', 'MSE:Set DST is refused', refusing({ ins: Ins.Mse, p1: Mse.Terminal, occurrence: 1, status: 0x6a88 }, 'unknown-cvca', /6A88/)],
  ['3.2', "The terminal's certificate is refused", refusing({ ins: Ins.VerifyCertificate, occurrence: 2, status: 0x6300 }, 'terminal-refused', /certificate UTTERM/)],
  ['3.3', 'MSE:Set AT is refused', refusing({ ins: Ins.Mse, p1: Mse.Terminal, occurrence: 3, status: 0x6a80 }, 'terminal-refused', /terminal's key/)],
  ['3.4', 'GET CHALLENGE is refused', refusing({ ins: Ins.GetChallenge, status: 0x6f00 }, 'terminal-refused', /GET CHALLENGE/)],
  ['3.5', 'The signature is refused', refusing({ ins: Ins.ExternalAuthenticate, status: 0x6300 }, 'terminal-refused', /signature/, 1)],

  ['4.1', 'An answer comes without secure messaging', spoiling('AT, CAN', 'unprotected')],
  ['4.2', 'The status has the tag 98', aborting('AT, CAN', rewriting(Ins.GetChallenge, statusObject(0x99), statusObject(0x98)), 'chip-error', /GET CHALLENGE/)],
  ['4.3', 'The MAC is wrong', spoiling('AT, CAN', 'wrong-mac')],
  ['4.4', 'The chip reports an error of secure messaging', aborting('IS, CAN', { answers: [{ ins: Ins.GetChallenge, status: 0x6988, bare: true }] }, 'chip-error', /6988/)],
  ['4.5', 'The MAC is missing', spoiling('IS, CAN', 'no-mac')],
  ['4.6', 'The cryptogram is missing', spoiling('IS, CAN', 'no-cryptogram', 'terminal-refused', /challenge has 0 bytes/)],
  ['4.7', 'The status is missing', spoiling('IS, CAN', 'no-status')],
  ['4.8', 'The padding is wrong', spoiling('IS, CAN', 'bad-padding')],
]);

/** Of three generations of each CVCA, the chip trusts these, and must be sent the links of those. */
const trusting = (trusted: number[], links: number[]) =>
  (
    [
      ['AT, CAN', generations],
      ['IS, CAN', borderGenerations],
    ] as const
  ).map(([way, all]) => {
    const cvcas = (numbers: number[]) => numbers.map((number) => all()[number].cvca.certificate);
    const card = () => issue({ trustPoints: cvcas(trusted) });
    return reading(way, { card }, { shows: accepting(() => [...cvcas(links), ...chainOf(all()[2])]) });
  });

export const certificates = unit(
  'TS_CTA',
  'Its certificates',
  [3],
  [
    ['1.1', 'An old trust point', trusting([0], [1, 2])],
    ['1.2', 'The newest trust point', trusting([2], [])],
    ['1.3', 'The two newest trust points', trusting([2, 1], [])],
  ],
);
