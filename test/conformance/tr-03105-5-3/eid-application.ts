// §5.6.
import assert from 'node:assert/strict';
import { toHex } from '#pki';
import { EID_FIELDS } from '#protocols';
import { CAN, Ins, PIN, PUK, issue, managing, ordinary, reading, received, trustBlocking, unit } from './bench-card.js';
import { INSPECTED_FIELD, P256, once, sectorKey, townHall } from './terminals.js';

const RESET_RETRY_COUNTER = 0x2c;
const NEW_PIN = '246810';
const optional = (what: string) => `The plan leaves it optional, and idgate does not ${what}`;

const giving = (values: () => object, fails?: string) => ({
  fails,
  shows({ data }) {
    assert.deepEqual({ ...data, ...values() }, data);
  },
});
const holder = () => ({
  givenNames: 'TEST HOLDER',
  familyNames: 'SPECIMEN',
  placesOfResidence: [{ street: 'SPECIMEN STREET 1', city: 'ZENITH', country: 'UTO', postcode: '12345' }],
});
const permitted = { fields: EID_FIELDS.filter((field) => field !== INSPECTED_FIELD) };

const NOT_MET = 'requested-data:value-not-accepted';
const age = (minimumAge: number, fulfilled: boolean) =>
  reading(
    'AT, PIN',
    { eid: { minimumAge } },
    giving(() => ({ ageVerification: { minimumAge, fulfilled } }), fulfilled ? undefined : NOT_MET),
    `${minimumAge} years`,
  );
const resident = once(() => issue({ trustPoints: [townHall().root] }));
const community = (communityId: string, fulfilled: boolean) =>
  reading(
    'AT, PIN',
    { card: resident, eid: { communityId } },
    giving(() => ({ communityVerification: { communityId, fulfilled } }), fulfilled ? undefined : NOT_MET),
    communityId,
  );

const leaving = (state: string) => ({
  shows: ({ data }, chip) => assert.deepEqual([data.pin.state, chip.pinState], [state, state]),
});
const changed = {
  shows: (_, chip) =>
    assert.deepEqual(received(chip, RESET_RETRY_COUNTER), [{ data: toHex(Buffer.from(NEW_PIN)), status: 0x9000 }]),
};
const suspended = { chip: { pinTries: 1 } };

// prettier-ignore
export const eidApplication = unit('TS_eID', 'The eID application', [3, 1, 4, 5, 6], [
  ['1.1', 'Reading as an inspection system', reading('IS, CAN', { eid: { fields: EID_FIELDS } }, giving(() => ({ ...holder(), nationality: 'UTO' })))],
  ['1.2', 'Reading as an authentication terminal', reading('AT, CAN', { eid: permitted }, giving(holder))],
  ['1.3', 'Reading under each cipher', ['3DES', 'AES-128', 'AES-192', 'AES-256'].map((cipher) => {
    const card = () => issue({ chipAuthentication: { parameters: P256, cipher } });
    return reading('AT, CAN', { card, eid: permitted }, giving(holder), cipher);
  })],

  ['2.1', 'Writing data groups', optional('write to a card')],

  ['3.1', 'The revocation id', reading('AT, PIN', { trust: (card) => trustBlocking([card.revocationId(sectorKey)]) }, { fails: 'revocation:card-revoked' })],
  ['3.2', "The holder's age", [age(18, true), age(65, false)]],
  ['3.3', "The holder's community", [community('099905', true), community('099906', false)]],
  ['3.4', 'The pseudonym', reading('AT, PIN', { eid: { pseudonym: true } }, giving(() => ({ pseudonym: toHex(ordinary().pseudonym(sectorKey)) })))],

  ['4.1', 'An authenticated terminal sets the PIN', optional("change or unblock a PIN without the holder's PIN or PUK")],
  ['4.2', 'An authenticated terminal sets the CAN', optional('change a CAN')],
  ['4.3', 'An authenticated terminal unblocks the PIN', optional("change or unblock a PIN without the holder's PIN or PUK")],
  ['4.4', 'An authenticated terminal activates the PIN', managing('activate', { chip: { pinDeactivated: true } }, [CAN], leaving('active'))],
  ['4.5', 'An authenticated terminal deactivates the PIN', managing('deactivate', {}, [CAN], leaving('deactivated'))],

  ['5.1', 'A new PIN, with the old one', managing('change', {}, [PIN, NEW_PIN], changed)],
  ['5.2', 'A new PIN, with the transport PIN', managing('change', { card: () => issue({ pin: '12345' }) }, ['12345', NEW_PIN], changed)],
  ['5.3', 'Unblocking with the PUK', managing('unblock', { chip: { pinTries: 0 } }, [PUK], leaving('active'))],
  ['5.4', 'A new PIN, with the PUK', optional('set a PIN with the PUK')],
  ['5.5', 'The CAN alone resumes the PIN only for the session', managing('resume', suspended, [CAN, null], {
    fails: 'aborted:secret-required',
    shows(_, chip) {
      assert.deepEqual(received(chip, Ins.Authenticate).map(({ status }) => status), Array(4).fill(0x9000));
      assert.deepEqual([chip.pinState, chip.pinAttempts], ['suspended', 0]);
    },
  })],
  ['5.6', 'The PIN, after the CAN, resumes it for good', managing('resume', suspended, [CAN, PIN], leaving('active'))],
]);
