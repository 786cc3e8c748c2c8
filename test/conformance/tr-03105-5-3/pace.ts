// §5.1.
import assert from 'node:assert/strict';
import { der, encodePoint, encodeTlv, hash, parseTlv, standardizedParameters } from '#pki';
import { EidChip } from '#specimens';
import {
  CAN,
  Ins,
  Mse,
  NO_ESIGN,
  PIN,
  PUK,
  WAYS,
  type Way,
  issue,
  managing,
  reading,
  received,
  unit,
} from './bench-card.js';
import { INSPECTED_FIELD, P256, once, townHall } from './terminals.js';

/** Each terminal type and each password that a case names is used once, though not in every pairing. */
const TYPED: Way[] = ['IS, CAN', 'AT, PIN'];
const ALL: Way[] = ['IS, MRZ', 'AT, CAN', 'AT, PIN'];
const ID_PACE = '0.4.0.127.0.7.2.2.4';
const GM = { variant: 'ECDH-GM-AES-128', parameters: P256 };
const EXPLICIT = { variant: 'ECDH-GM-AES-256', parameters: P256, explicit: true };
const CHAT = { IS: '7F4C0E060904007F000703010201', AT: '7F4C12060904007F000703010202' };
const REFERENCE = { MRZ: '830101', CAN: '830102', PIN: '830103' };

function succeeding(ways: Way[], options, shows?) {
  const card = once(() => issue(options));
  return ways.map((way) => reading(way, { card }, { shows }));
}

/** The template names the password and the terminal's type, and the chip accepts the four steps. */
const inOrder = (way: Way) =>
  reading(
    way,
    {},
    {
      shows(_, chip) {
        const [type, password] = way.split(', ');
        assert.match(
          received(chip, Ins.Mse, Mse.Pace).at(-1).data,
          new RegExp(`^800A.{20}${REFERENCE[password]}${CHAT[type]}`),
        );
        const steps = received(chip, Ins.Authenticate).slice(0, 4);
        assert.deepEqual(
          steps.map(({ data, status }) => [data.slice(4, 6), status]),
          ['', '81', '83', '85'].map((tag) => [tag, 0x9000]),
        );
      },
    },
  );

const withoutChat = (passwords: string[]) => ({
  shows(_, chip) {
    const templates = received(chip, Ins.Mse, Mse.Pace).map(({ data }) => data.slice(24));
    assert.deepEqual(new Set(templates), new Set(passwords));
    assert.equal(chip.pinTries, 3);
  },
});

const VARIANTS = ['ECDH-GM', 'ECDH-IM', 'DH-GM', 'DH-IM'].flatMap((family) =>
  ['3DES', 'AES-128', 'AES-192', 'AES-256'].map((cipher) => `${family}-${cipher}`),
);
const using = (variant: string) => (result) => assert.ok(result.data.chip.pace.startsWith(`${variant} on`));

const ephemeralKeys = new Set<string>();
function hasFreshKeys(_, chip) {
  for (const { data } of received(chip, Ins.Authenticate).slice(1, 3)) {
    assert.ok(!ephemeralKeys.has(data), 'an ephemeral key came twice');
    ephemeralKeys.add(data);
  }
}

function nothingFollows(_, chip) {
  assert.deepEqual(received(chip, Ins.Mse, Mse.Terminal), []);
  assert.ok(chip.pinAttempts <= 1, 'one PIN paid for two tries');
}

const aborting = (ways: Way[], chip, reason: string, says?: RegExp) =>
  ways.map((way) => reading(way, { chip }, { fails: `aborted:${reason}`, says, shows: nothingFollows }));

/** The chip finds the terminal's token wrong. The holder is asked again, and declines. */
const denied = (ways: Way[], script) =>
  ways.map((way) =>
    reading(
      way,
      { secrets: [null], ...script },
      {
        fails: way === 'AT, PIN' ? 'aborted:wrong-pin' : 'aborted:access-denied',
        shows: nothingFollows,
      },
    ),
  );

const beforePace = (way: Way, script, says: RegExp) =>
  reading(way, script, {
    fails: 'aborted:terminal-right-missing',
    says,
    shows: (_, chip) => assert.deepEqual(received(chip, Ins.Mse), []),
  });

/** A chip whose answer to one step of PACE is changed. `change` gets the data objects, and gives the whole answer. */
const changing = (step: number, change: (objects) => Buffer) => (card) => {
  const chip = card.chip();
  let steps = 0;
  const transmit = (apdu: Buffer) => {
    const answer = chip.transmit(apdu);
    return apdu[1] === Ins.Authenticate && ++steps === step
      ? Buffer.concat([change(parseTlv(answer.subarray(0, -2)).children()), answer.subarray(-2)])
      : answer;
  };
  return Object.create(chip, { transmit: { value: transmit } });
};
const replacing = (step: number, object: (first) => Buffer) =>
  changing(step, ([first, ...rest]) => encodeTlv(0x7c, object(first), ...rest.map(({ raw }) => raw)));
const withValue = (step: number, value: (old: Buffer) => Buffer) =>
  replacing(step, (first) => encodeTlv(first.tag, value(first.value)));
const withTag = (step: number, tag: number) => replacing(step, ({ value }) => encodeTlv(tag, value));
const unwrapped = (step: number) => changing(step, ([first]) => first.raw);

const { curve } = standardizedParameters(P256);
const anotherPoint = () => encodePoint(curve, curve.g);
const flipped = (bytes: Buffer) => Buffer.from(bytes.map((byte, index) => byte ^ Number(index === bytes.length - 1)));

/** A chip that runs its own PACE, and announces this one. */
const announcing =
  (arcs: string, parameterId: number) =>
  ({ contents, files }) => {
    const others = parseTlv(files.cardAccess)
      .children()
      .filter(({ raw }) => !raw.includes(der.oid(`${ID_PACE}.2.2`)));
    const info = der.sequence(der.oid(`${ID_PACE}.${arcs}`), der.integer(2), der.integer(parameterId));
    return new EidChip({
      ...contents,
      files: { ...files, cardAccess: der.set(info, ...others.map(({ raw }) => raw)) },
    });
  };
const holding =
  (passwords) =>
  ({ contents }) =>
    new EidChip({ ...contents, ...passwords });

// prettier-ignore
export const pace = unit('TS_PACE', 'PACE', [11, 6, 16, 5], [
  ['1.1', 'As an inspection system', [inOrder('IS, MRZ'), inOrder('IS, CAN')]],
  ['1.2', 'As an authentication terminal', [inOrder('AT, CAN'), inOrder('AT, PIN')]],
  ['1.3', 'As a signature terminal', NO_ESIGN],
  ['1.4', 'As a terminal that does not authenticate', [
    managing('resume', { chip: { pinTries: 1 } }, [CAN, PIN], withoutChat(['830102', '830103'])),
    managing('unblock', { chip: { pinTries: 0 } }, [PUK], withoutChat(['830103', '830104'])),
  ]],
  ['1.5', 'Each algorithm, as the only one', VARIANTS.map((variant, index) => {
    const card = () => issue({ pace: [{ variant, parameters: variant.startsWith('EC') ? P256 : 0 }] });
    return reading(TYPED[index % TYPED.length], { card }, { shows: using(variant) }, variant);
  })],
  ['1.6', 'Three algorithms on standardized parameters', succeeding(TYPED, {
    pace: [{ variant: 'DH-GM-3DES', parameters: 0 }, { variant: 'ECDH-IM-AES-192', parameters: 13 }, GM],
  }, using(GM.variant))],
  ['1.7', 'Standardized parameters beside explicit ones', succeeding(TYPED, { pace: [GM, { ...EXPLICIT, variant: 'ECDH-GM-3DES' }] }, using(GM.variant))],
  ['1.8', 'Every terminal type with each of its passwords', Object.keys(WAYS).map(inOrder)],
  ['1.9', 'No ephemeral key is used twice', ALL.map((way) => reading(way, {}, { shows: hasFreshKeys }))],
  ['1.10', 'SecurityInfos that mean nothing to the terminal', succeeding(ALL, {
    securityInfos: [der.sequence(der.oid('2.999.1'), der.null()), der.sequence(der.oid(`${ID_PACE}.99.2`), der.integer(2))],
  })],
  ['1.11', 'Two PACEInfos, and one set of explicit parameters', succeeding(ALL, { pace: [GM, EXPLICIT] }, using(EXPLICIT.variant))],

  ['2.1', 'The chip gets another key from the CAN', denied(['IS, CAN', 'AT, CAN'], { chip: holding({ can: '500541' }) })],
  ['2.2', 'The chip gets another key from the PIN', denied(['AT, PIN'], { chip: holding({ pin: '123457' }) })],
  ['2.3', 'MSE:Set AT is refused', [
    ...aborting(TYPED, { answers: [{ ins: Ins.Mse, status: 0x6a80 }] }, 'unsupported-protocol', /6A80/),
    ...aborting(['AT, PIN'], { answers: [{ ins: Ins.Mse, occurrence: 2, status: 0x6a80 }] }, 'chip-error', /6A80/),
  ]],
  ['2.4', 'The mapping data is no point of the curve', aborting(TYPED, { paceFault: 'invalid-mapping-key' }, 'chip-error')],
  ['2.5', 'The chip maps to another generator', denied(TYPED, { chip: withValue(2, anotherPoint) })],
  ['2.6', 'The chip arrives at other session keys', denied(TYPED, { chip: withValue(3, anotherPoint) })],

  ['3.1', 'A curve is announced for plain Diffie-Hellman', aborting(TYPED, announcing('1.2', P256), 'unsupported-protocol')],
  ['3.2', 'The parameter id is a reserved one', aborting(TYPED, announcing('2.2', 31), 'unsupported-protocol')],
  ['3.3', 'The encrypted nonce is wrong', denied(TYPED, { chip: withValue(1, flipped) })],
  ['3.4', "The chip sends the terminal's own ephemeral key", aborting(TYPED, { paceFault: 'echo-key' }, 'chip-error', /terminal's own/)],
  ['3.5', "The chip's token is wrong", aborting(TYPED, { paceFault: 'wrong-token' }, 'chip-error', /token is wrong/)],
  ['3.6', "The chip's token is of another algorithm", aborting(['IS, CAN', 'AT, CAN'], withValue(4, (token) => hash('sha1', token).subarray(0, 8)), 'chip-error', /token is wrong/)],
  ['3.7', 'The ephemeral key is no point of the curve', aborting(TYPED, { paceFault: 'invalid-key' }, 'chip-error')],
  ['3.8', 'The first answer lacks its template', aborting(ALL, unwrapped(1), 'chip-error')],
  ['3.9', 'The second answer lacks its template', aborting(ALL, unwrapped(2), 'chip-error')],
  ['3.10', 'The mapping data has the tag 92', aborting(ALL, withTag(2, 0x92), 'chip-error', /mapping key/)],
  ['3.11', 'The third answer lacks its template', aborting(ALL, unwrapped(3), 'chip-error')],
  ['3.12', 'The ephemeral key has the tag 94', aborting(ALL, withTag(3, 0x94), 'chip-error', /ephemeral key/)],
  ['3.13', 'The ephemeral key is cut short', aborting(ALL, withValue(3, (point) => point.subarray(0, -1)), 'chip-error')],
  ['3.14', 'The fourth answer lacks its template', aborting(ALL, unwrapped(4), 'chip-error')],
  ['3.15', 'The token has the tag 96', aborting(ALL, withTag(4, 0x96), 'chip-error', /token/)],
  ['3.16', "The parameter id is not that of the chip's curve", aborting(ALL, announcing('2.2', 13), 'chip-error', /mapping/)],

  ['4.1', 'A wrong CAN', denied(['IS, CAN', 'AT, CAN'], { request: { can: '000000' } })],
  ['4.2', 'A wrong PIN', denied(['AT, PIN'], { request: { pin: '000000' } })],
  ['4.3', 'A wrong MRZ', denied(['IS, MRZ'], { request: { mrz: undefined, fields: { documentNumber: 'SPEC00004', dateOfBirth: '900101', dateOfExpiry: '400101' } } })],
  ['4.4', 'The CAN, for a terminal that may not use it', beforePace('AT, CAN', {
    card: () => issue({ trustPoints: [townHall().root] }),
    eid: { communityId: '0999' },
  }, /lacks (can-allowed|community-id-verification)/)],
  ['4.5', 'The PIN, for an inspection system', beforePace('AT, PIN', { eid: { fields: [INSPECTED_FIELD] } }, /read-dg10/)],
]);
