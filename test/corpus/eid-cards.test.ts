// The specimen eID card against other people's answers: BSI's worked example, and ten German test cards.
import { createPrivateKey, randomBytes } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import {
  TrustStore,
  createTerminalSource,
  decodePoint,
  encodeChat,
  encodeCvPublicKey,
  encodeTlv,
  fromBigInt,
  fromHex,
  parseCertificate,
  parseCvCertificate,
  standardizedParameters,
  toBigInt,
  toHex,
} from '#pki';
import { EID_FIELDS, accessKeyFromMrz, inspectEid, localChannel } from '#protocols';
import { createTerminalPki, loadEidCard } from '#specimens';
import { encodeDataGroups } from '../../libs/specimens/src/eid/data-groups.js';
import { AES, EidTerminal, mechanism } from '../../libs/specimens/src/eid/testing/terminal.js';
import { replay } from '../../libs/specimens/src/testing/terminal.js';
import { corpusFile } from '../support/corpus.js';

const json = (name) => JSON.parse(corpusFile(`eid/${name}.json`).toString());

describe.each(['ecdh', 'dh'])("BSI's worked example for %s", (variant) => {
  const { ef_cardaccess, ef_cardsecurity, pace, sm, ta, ca } = json('worked-example')[variant];
  const object = (tag, hex) => encodeTlv(tag, fromHex(hex));
  const keys = ({ k_enc, k_mac }) => ({ suite: AES, ksEnc: fromHex(k_enc), ksMac: fromHex(k_mac) });

  it('is what the chip answers, given its keys and randomness', () => {
    const domain = standardizedParameters(pace.parameter_id);
    const order = domain.curve?.n ?? domain.group.q;
    const scalar = (hex) => toHex(fromBigInt(toBigInt(fromHex(hex)) % order, fromBigInt(order).length));
    const [cvca, dv, own] = [ta.cvca_cert, ta.dv_cert, ta.terminal_cert].map((hex) => parseCvCertificate(fromHex(hex)));
    const chip = loadEidCard(
      {
        files: { cardAccess: fromHex(ef_cardaccess), cardSecurity: fromHex(ef_cardsecurity), dataGroups: new Map() },
        pin: pace.password,
        can: '000000',
        puk: '0000000000',
        keys: [{ keyId: 1, privateKey: fromHex(ca.picc_priv_key) }],
        // The example's CVCA is for inspection systems, and its DV is not, which a chip must refuse.
        trustPoints: [{ ...cvca, chat: { ...dv.chat, role: 'cvca' } }],
      },
      { random: replay(pace.nonce, scalar(pace.map_picc_priv_key), scalar(pace.picc_priv_key), ta.nonce, ca.nonce) },
    );
    const terminal = new EidTerminal(chip);
    const step = (cla, ...objects) => [terminal.step(cla, ...objects), ...[...terminal.objects.values()].map(toHex)];

    expect(terminal.send('0022C1A4', mechanism(pace.oid), object(0x83, '03'), encodeChat(own.chat))).toBe('9000');
    expect(step('10')).toEqual(['9000', pace.nonce_enc]);
    expect(step('10', object(0x81, pace.map_pcd_pub_key))).toEqual(['9000', pace.map_picc_pub_key]);
    expect(step('10', object(0x83, pace.pcd_pub_key))).toEqual(['9000', pace.picc_pub_key]);
    expect(step('00', object(0x85, pace.authentication_token_pcd))).toEqual([
      '9000',
      pace.authentication_token_picc,
      toHex(Buffer.from(cvca.holderReference)),
    ]);

    terminal.useKeys(keys(pace));
    expect(terminal.present([dv, own])).toBe('9000');
    const first = chip.commands[5];
    expect(toHex(first.command!.data)).toBe(sm.encrypt.plain_unpadded);
    expect(toHex(first.apdu)).toContain(sm.encrypt.cipher);
    expect(toHex(first.response!)).toBe(`${sm.mac.data_unpadded}8E08${sm.mac.mac}9000`);
    const name = encodeTlv(0x83, Buffer.from(own.holderReference));
    expect(terminal.send('002281A4', mechanism(ta.oid), name, object(0x91, ta.derived_comp_ca_pcd_pub_key))).toBe(
      '9000',
    );
    expect([terminal.send('00840000'), toHex(terminal.data)]).toEqual(['9000', ta.nonce]);
    expect(terminal.send('00820000', fromHex(ta.signature))).toBe('9000');

    expect(terminal.send('002241A4', mechanism(ca.oid), object(0x84, '01'))).toBe('9000');
    expect(step('00', object(0x80, ca.pcd_pub_key))).toEqual(['9000', ca.nonce, ca.picc_token]);
    terminal.useKeys(keys(ca));
    expect([terminal.read(0x1d), toHex(terminal.data)]).toEqual(['9000', ef_cardsecurity]);
  });
});

const at = new Date('2026-01-15T12:00:00Z');
const csca = parseCertificate(corpusFile('eid/security/test-csca-2024-link.der'));
const trust = new TrustStore({ anchors: [{ certificate: csca, purpose: 'csca', source: 'corpus' }], crls: [] });

/** The corpus's terminals lapsed years before its cards were signed, so they keep a clock of their own. */
function corpusTerminal(type) {
  const then = new Date('2016-12-01T12:00:00Z');
  const file = (name) => corpusFile(`eid/cv/with-keys/${name}`);
  const names = [`DE${type}CVCA00001`, `DEDV${type}00001`, `DETEST${type}00001`];
  const certificates = names.map((name) => parseCvCertificate(file(`${name}.cvcert`)));
  const key = createPrivateKey({ key: file(`${names[2]}.pkcs8`), format: 'der', type: 'pkcs8' });
  const source = createTerminalSource({ certificates, keys: [key] });
  return {
    root: certificates[0],
    source: {
      has: (kind) => source.has(kind),
      valid: (kind) => source.valid(kind, then),
      choose: (kind, trustPoints, _, rights) => source.choose(kind, trustPoints, then, rights),
    },
  };
}

const dataGroupsOf = (profile) =>
  new Map(
    Object.entries<string>(profile.eid_application).map(([fid, hex]) => [parseInt(fid, 16) - 0x100, fromHex(hex)]),
  );

async function read(profile, { root, source }, request) {
  const { mrz, passwords, master_file: files, keys_brainpoolP256r1: keys } = profile;
  const [dir, cardAccess, cardSecurity, chipSecurity] = ['2F00', '011C', '011D', '011B'].map(
    (fid) => files[fid] && fromHex(files[fid]),
  );
  const chip = loadEidCard({
    files: { dir, cardAccess, cardSecurity, chipSecurity, dataGroups: dataGroupsOf(profile) },
    mrzInformation: mrz.slice(5, 15) + mrz.slice(30, 37) + mrz.slice(38, 45),
    pin: passwords.PIN,
    can: passwords.CAN,
    puk: passwords.PUK,
    keys: Object.entries(keys).map(([id, key]) => ({ keyId: Number(id), privateKey: fromHex(key.private) })),
    trustPoints: [root],
  });
  const result = await inspectEid(localChannel(chip.transmit, { extendedLength: true }), {
    request,
    at,
    trust,
    terminals: source,
    random: randomBytes,
    accessKey: () => accessKeyFromMrz(mrz.match(/.{30}/g).join('\n')),
    askSecret: async () => passwords.PIN,
  });
  return { ...result, chip, failed: result.checks.filter(({ status }) => status === 'failed').map(({ id }) => id) };
}

describe.each([
  [
    'profile01',
    'ID',
    'ERIKA',
    'MUSTERMANN',
    '1984-08-12',
    {
      birthName: 'GABLER',
      dateOfExpiry: '2035-06-30',
      communityId: '02760503150000',
      placesOfResidence: [{ street: 'HEIDESTRAẞE 17', postcode: '51147', city: 'KÖLN' }],
    },
  ],
  ['profile03', 'ID', 'JOHANNA EDELTRAUT LISBETH', 'MUSTERMANN', '1968-04-21', { academicTitle: 'DR.' }],
  ['profile04', 'ID', '', 'ĆOSIĆ', '1994-09', {}],
  ['profile05', 'ID', 'AĞÇA', 'ÖZM̂EN', '1989', { absent: expect.arrayContaining(['nationality', 'birthName']) }],
  [
    'profile08',
    'ID',
    'KARL',
    'HILLEBRANDT',
    '1972-06-17',
    { placesOfResidence: [{ noPlace: 'keine Wohnung in Deutschland' }] },
  ],
  ['profile09', 'ID', 'LILLY', 'SCHUSTER', '2015-03-30', { dateOfExpiry: '2030-10-30' }],
  ['profile11', 'ID', 'HILDEGARD', 'MÜLLER', '1959-02-04', { dateOfExpiry: '2024-06-30' }],
  ['profileub01', 'UB', 'MAIJA', 'MUSTERMANN', '1988-04-21', { nationality: 'FIN' }],
  [
    'profileub02',
    'UB',
    'TOMÁŠ KAREL',
    'MARTINÍK',
    '1961-08-17',
    { nationality: 'CZE', placesOfResidence: [{ country: 'GBR', postcode: 'W1H 8BR' }] },
  ],
  ['profileub04', 'UB', 'PADDY', 'Ó RUDAÍ', '1953-09', { nationality: 'IRL' }],
])('the test card %s', (name, documentType, givenNames, familyNames, dateOfBirth, more) => {
  const profile = json(`cards/${name}`);
  const holder = { documentType, givenNames, familyNames, dateOfBirth, ...more };
  const outcome =
    name === 'profile11' ? { verdict: 'invalid', failed: ['validity'] } : { verdict: 'valid', failed: [] };

  it("gives its data to the corpus's authentication terminal", async () => {
    const fields = EID_FIELDS.filter((field) => field !== 'emailAddress');
    const result = await read(profile, corpusTerminal('AT'), { fields });
    expect(result).toMatchObject({ ...outcome, data: holder });
    expect(result.stats.roundTrips).toBeLessThanOrEqual(14);
    expect(result.chip.pinAttempts).toBe(1);
  });

  it("gives its data to the corpus's inspection system, for the MRZ", async () => {
    const result = await read(profile, corpusTerminal('IS'), { fields: EID_FIELDS, password: 'mrz' });
    expect(result).toMatchObject({ ...outcome, data: holder });
    expect(result.chip.pinAttempts).toBe(0);
  });

  it('tells its age, and gives the pseudonym that was computed for the corpus', async () => {
    const { sector_public_key: point, sha256_id_by_key: ids } = profile.derived_restricted_id;
    const { curve } = standardizedParameters(13);
    const key = { type: 'ec', curve, point: decodePoint(curve, fromHex(point)) };
    const sectorKeys = [encodeCvPublicKey('0.4.0.127.0.7.2.2.5.2.3', key)];
    const terminal = createTerminalPki({ at, type: 'authentication', terminal: { sectorKeys } });
    const { data } = await read(profile, terminal, { minimumAge: 18, pseudonym: true });
    expect(data).toMatchObject({ pseudonym: ids[2], ageVerification: { fulfilled: name !== 'profile09' } });
  });
});

it("encodes a holder's data groups as the first test card has them", () => {
  const groups = encodeDataGroups({
    documentType: 'ID',
    issuingState: 'D',
    dateOfExpiry: '20350630',
    givenNames: 'ERIKA',
    familyNames: 'MUSTERMANN',
    artisticName: '',
    academicTitle: '',
    dateOfBirth: '19840812',
    placeOfBirth: { text: 'BERLIN' },
    nationality: 'D',
    birthName: 'GABLER',
    placesOfResidence: { street: 'HEIDESTRAẞE 17', city: 'KÖLN', country: 'D', postcode: '51147' },
    communityId: '02760503150000',
  });
  expect(groups).toEqual(dataGroupsOf(json('cards/profile01')));
});
