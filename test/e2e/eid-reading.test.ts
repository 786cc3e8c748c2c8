// The reader against the specimen eID card: the demo's scenarios, the quirks of real cards, and forgeries.
import { createPrivateKey, randomBytes } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import {
  TrustStore,
  createTerminalSource,
  der,
  encodeCvPublicKey,
  fromHex,
  parseCvCertificate,
  standardizedParameters,
  toHex,
} from '#pki';
import { Aborted, EID_REQUESTS, inspectEid, localChannel, manageEidPin } from '#protocols';
import { createSectorKey, createSpecimenPki, createTerminalPki, eidScenarios, issueEidCard } from '#specimens';
import { rig } from '../../apps/trust-sync/src/testing/rig.js';

const at = new Date('2026-06-01T12:00:00Z');

/** A holder who types these in turn, and then gives up. */
function holderTyping(...answers) {
  const asked: string[] = [];
  const askSecret = async ({ secret }) => {
    asked.push(secret);
    if (answers.length === 0) throw new Aborted('secret-required');
    return answers.shift();
  };
  return { asked, askSecret };
}

const failedIn = ({ checks }) => checks.filter(({ status }) => status === 'failed').map(({ id }) => id);

describe("the demo's scenarios", () => {
  const { scenarios, trust, trustFiles, terminalFiles } = eidScenarios(at);
  const files = (type) => Object.entries(terminalFiles!).flatMap(([name, file]) => (name.endsWith(type) ? [file] : []));
  const terminals = createTerminalSource({
    certificates: files('.cvcert').map((file) => parseCvCertificate(file)),
    keys: files('.pkcs8').map((key) => createPrivateKey({ key, format: 'der', type: 'pkcs8' })),
    sectorKeys: files('.sector'),
  });

  it.each(scenarios.map((scenario) => [scenario.name, scenario] as const))('%s', async (name, scenario) => {
    const request = EID_REQUESTS[scenario.session.eid.request];
    const { asked, askSecret } = holderTyping(...scenario.secrets.map(({ value }) => value));
    const { chip } = scenario.present();
    const channel = localChannel((apdu) => chip.transmit(apdu), { extendedLength: true });
    const options = { at, trust: new TrustStore(trust), terminals, random: randomBytes, request, askSecret };
    const result = await inspectEid(channel, options);
    const { verdict, failedCheck } = scenario.expected;
    expect([result.verdict, failedIn(result)]).toEqual([verdict, failedCheck ? [failedCheck] : []]);
    expect(asked).toEqual(scenario.secrets.map(({ secret }) => secret));
    expect(result.stats.roundTrips).toBeLessThanOrEqual(14);
    expect('dateOfBirth' in result.data).toBe(name !== 'eid-age' && name !== 'eid-cloned');
    if (verdict === 'valid') {
      expect(result.checks.find(({ id }) => id === 'revocation')?.status).toBe('passed');
    }
  });

  it('has its block list as a file that trust-sync takes', async () => {
    const world = rig([{ name: 'eid', folder: 'lists' }]);
    Object.entries(trustFiles).forEach(([name, file]) => world.write(`lists/${name}`, file));
    world.time.ahead = at.getTime() - Date.now();
    await world.sync();
    const { blockLists } = (await world.snapshots.latest()).material;
    const { chip } = scenarios.find(({ name }) => name === 'eid-revoked').present();
    const result = await read(chip, { trust: new TrustStore({ ...trust, blockLists }), terminals });
    expect(result.checks.find(({ id }) => id === 'revocation').reason).toBe('card-revoked');
  });
});

const pki = createSpecimenPki({ at });
const trust = new TrustStore(pki.trust());
const sectorKeys = [createSectorKey(), createSectorKey()];
const service = createTerminalPki({ at, type: 'authentication', terminal: { sectorKeys } });
const issue = (options = {}) => issueEidCard(pki, { trustPoints: [service.root], ...options });
const ordinary = issue();

function run(operation, chip, { typed = [ordinary.pin], extendedLength = true, ...options } = {}) {
  const defaults = { at, trust, terminals: service.source, random: randomBytes, request: EID_REQUESTS.identity };
  const { askSecret } = holderTyping(...typed);
  const channel = { ...localChannel(chip.transmit, { extendedLength }), atr: chip.atr };
  return operation(channel, { ...defaults, askSecret, ...options });
}
const read = (chip, options?) => run(inspectEid, chip, options);

describe('a genuine card is valid', () => {
  const PRIVILEGED = { request: { ...EID_REQUESTS.identity, privileged: true } };

  it.each([
    ['with zeros after EF.CardAccess, and no hashes', { cardAccessTrailer: Buffer.alloc(800), groupHashes: null }],
    ['with other bytes after EF.CardAccess', { cardAccessTrailer: fromHex('3082FFFF0102') }],
    [
      'with version 3 first, an unknown protocol and a privileged key',
      { announcesVersion3: true, privilegedKey: {}, securityInfos: [der.sequence(der.oid('1.2.3.4'), der.null())] },
    ],
    ['with a privileged key that nothing marks', { privilegedKey: { unmarked: true, keyId: 7 } }],
    ['with a privileged key, to a privileged terminal', { privilegedKey: {} }, PRIVILEGED],
    [
      'with explicit parameters, 3DES and no key id',
      { chipAuthentication: { explicit: true, cipher: '3DES', keyId: null } },
    ],
    [
      'with AES-256 on P-256',
      {
        pace: [{ variant: 'ECDH-IM-AES-256', parameters: 12 }],
        chipAuthentication: { parameters: 12, cipher: 'AES-256' },
      },
    ],
    ['with short APDUs only', { chip: { extendedLength: false } }],
    ['on a reader with short APDUs only', {}, { extendedLength: false }],
    ['with answers in pieces', { chip: { responseChaining: { pieceBytes: 100 } } }],
    [
      'that reads past the end with 6282, and by no short identifier',
      { chip: { pastEnd: '6282', refuseSfi: { status: 0x6a86 } } },
    ],
    ['that names its key in EF.CardSecurity alone', { keysOnlySigned: true, chip: { cardSecurityAfterPace: true } }],
    [
      "with another card's key, as a generation shares one",
      { chipAuthentication: { privateKey: ordinary.contents.authenticationKeys[0].privateKey } },
    ],
    ['with two tries left', { chip: { pinTries: 2 } }],
  ])('%s', async (_, options, reader = {}) => {
    const chip = issue(options).chip();
    const result = await read(chip, reader);
    expect(result).toMatchObject({ verdict: 'valid', data: { familyNames: 'SPECIMEN', dateOfBirth: '1991-04-12' } });
    expect(result.data.chip.securityFile).toBe(reader === PRIVILEGED ? 'EF.ChipSecurity' : 'EF.CardSecurity');
    expect([chip.pinAttempts, chip.pinTries]).toEqual([1, 3]);
  });

  it('with DH throughout', async () => {
    const { group } = standardizedParameters(0);
    const sectorKey = encodeCvPublicKey('0.4.0.127.0.7.2.2.5.1.1', {
      type: 'dh',
      group,
      y: group.g ** 2n % group.p,
    });
    const card = issue({
      pace: [{ variant: 'DH-GM-AES-128' }],
      chipAuthentication: { parameters: 0 },
      restrictedIdentification: { parameters: 0, hash: 'sha1' },
    });
    const terminals = service.issueTerminal({ sectorKeys: [sectorKey] }).source;
    const result = await read(card.chip(), { terminals, request: { pseudonym: true } });
    expect(result).toMatchObject({ verdict: 'valid', data: { pseudonym: toHex(card.pseudonym(sectorKey)) } });
  });

  it("with the pseudonym's key first, and gives a pseudonym in each sector", async () => {
    const card = issue({ restrictedIdentification: { revocationKeyId: 68, pseudonymKeyId: 67 } });
    const [pseudonym, secondPseudonym] = sectorKeys.map((key) => toHex(card.pseudonym(key)));
    const result = await read(card.chip(), { request: { pseudonym: true } });
    expect(result).toMatchObject({ verdict: 'valid', data: { pseudonym, secondPseudonym } });
  });

  it('with odd and missing groups', async () => {
    const holder = {
      givenNames: '---',
      familyNames: 'ÖZM̂EN-GROẞ',
      dateOfBirth: '2007    ',
      placesOfResidence: { noPlace: 'keine Wohnung in Deutschland' },
      communityId: '',
      residencePermit1: { compressed: 'SPECIMEN CONDITIONS' },
    };
    const card = issue({ holder, dataGroups: { 13: null } });
    const result = await read(card.chip(), {
      request: { fields: [...Object.keys(holder), 'birthName'], minimumAge: 18 },
    });
    const changed = { givenNames: '', dateOfBirth: '2007', placesOfResidence: [holder.placesOfResidence] };
    const data = { ...holder, ...changed, residencePermit1: 'SPECIMEN CONDITIONS' };
    expect(result).toMatchObject({ verdict: 'valid', data: { ...data, absent: ['birthName'] } });
  });

  it('with a CVCA that is three generations old, and trusts the newest afterwards', async () => {
    const inYear = (year) => ({ at: new Date(`${year}-06-01T00:00:00Z`) });
    const oldest = createTerminalPki({ ...inYear(2017), type: 'authentication' });
    const { source } = oldest.link(inYear(2020)).link(inYear(2023)).link({ at });
    const chip = issue({ trustPoints: [oldest.root] }).chip();
    const result = await read(chip, { terminals: source });
    expect([result.verdict, result.stats.roundTrips <= 14]).toEqual(['valid', true]);
    expect(chip.trustPoints?.references('authentication')).toEqual(['UTCVCAAT00004', 'UTCVCAAT00003']);
  });

  it('once for each power-up, if it is an early card', async () => {
    const chip = ordinary.chip({ oneAuthenticationPerPowerUp: true });
    expect((await read(chip)).verdict).toBe('valid');
    expect((await read(chip)).reason).toBe('card-needs-reset');
    chip.reset();
    expect((await read(chip)).verdict).toBe('valid');
  });
});

describe('one check alone fails', () => {
  const AGE = { request: EID_REQUESTS['age-over-18'] };

  it.each([
    ['a clone with its own key in EF.CardSecurity', { forgery: { cardSecurity: true } }, 'issuer-signature'],
    ['a weaker PACE in EF.CardAccess', { forgery: { cardAccess: [{ variant: 'ECDH-GM-3DES' }] } }, 'downgrade'],
    ['an altered name', { forgery: { alter: { familyNames: 'FORGED' } } }, 'data-integrity'],
    ['a wrong token', { chip: { chipAuthenticationFault: 'wrong-token' } }, 'device-authentication'],
    ['no token', { chip: { chipAuthenticationFault: 'no-token' } }, 'device-authentication'],
    ['the answer of version 1', { chip: { chipAuthenticationFault: 'version-1' } }, 'device-authentication'],
    ['a card that expired yesterday', { holder: { dateOfExpiry: '20260531' } }, 'validity'],
    ['a holder who is 18 tomorrow', { holder: { dateOfBirth: '20080602' } }, 'requested-data', AGE],
    [
      'a holder who may be 18, on a day that is unknown',
      { holder: { dateOfBirth: '200806  ' } },
      'requested-data',
      AGE,
    ],
    ['another community', {}, 'requested-data', { request: { communityId: '099906' } }],
  ])('for %s', async (_, options, check, reader = {}) => {
    const result = await read(issue(options).chip(), reader);
    expect([result.verdict, failedIn(result)]).toEqual(['invalid', [check]]);
  });

  it('and none for a holder who is 18 on the last day of the card', async () => {
    const card = issue({ holder: { dateOfBirth: '20080601', dateOfExpiry: '20260601' } });
    expect((await read(card.chip(), AGE)).verdict).toBe('valid');
  });
});

describe('a session ends with its own reason', () => {
  const terminalsOf = (options) => ({ terminals: service.issueTerminal(options).source });
  const foreign = createTerminalPki({ at, type: 'authentication', country: 'XX' });

  it.each([
    ['terminal-certificate-expired', {}, terminalsOf({ expiresAt: new Date('2026-05-31') }), 0],
    ['terminal-right-missing', {}, terminalsOf({ rights: ['read-dg1'] }), 0],
    ['unknown-cvca', {}, { terminals: foreign.source }, 1],
    ['terminal-refused', { answers: [{ ins: 0x82, status: 0x6300 }] }, {}, 1],
    ['wrong-pin', {}, { typed: ['000000'] }, 1],
    ['pin-blocked', { pinTries: 0, vaguePinRefusal: true }, {}, 0],
    ['pin-blocked', { pinTries: 1 }, { typed: [ordinary.can, '000000', ordinary.pin] }, 1],
    ['pin-deactivated', { pinDeactivated: true }, {}, 0],
    ['card-removed', { removed: { after: 24 } }, {}, 1],
    ['card-removed', { removedAtPinAttempt: 1 }, { typed: ['000000', '000000'] }, 1],
  ])('%s, with %j', async (reason, behaviour, reader, attempts) => {
    const chip = ordinary.chip(behaviour);
    const result = await read(chip, reader);
    expect([result.verdict, result.reason, result.data, chip.pinAttempts]).toEqual(['aborted', reason, {}, attempts]);
  });
});

describe('PIN management', () => {
  const manage = async (chip, action, ...typed) => (await run(manageEidPin, chip, { action, typed })).data.pin?.state;

  it('takes a card from its transport PIN through every state', async () => {
    const { can, puk, chip: fresh } = issue({ pin: '12345' });
    const chip = fresh({ pinTries: 0 });
    expect(await manage(chip, 'status')).toBe('blocked');
    expect(await manage(chip, 'unblock', puk)).toBe('active');
    expect(await manage(chip, 'change', '12345', '654321')).toBe('active');
    expect(await manage(chip, 'deactivate', can)).toBe('deactivated');
    expect(await manage(chip, 'activate', can)).toBe('active');
    await read(chip, { typed: ['000000', '000000'] });
    expect(chip.pinState).toBe('suspended');
    expect(await manage(chip, 'resume', can, '654321')).toBe('active');
    expect([chip.pinAttempts, chip.pinTries, chip.unblocksLeft]).toEqual([4, 3, 9]);
  });
});
