import { readFileSync } from 'node:fs';
import { deflateRawSync, deflateSync } from 'node:zlib';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { FormatError, TrustStore, der, encodeTlv, fromHex, hash, parseCertificate, toHex } from '#pki';
import { EidChip, createSpecimenPki, createTerminalPki } from '#specimens';
import { issueBlockListSigner, specimenBlockLists } from '../../../specimens/src/pki/index.js';
import { attempt } from '../attempt.js';
import { accessKeyFromMrz } from '../emrtd/mrz/index.js';
import { describeSecurityInfos, parseSecurityInfos } from '../emrtd/security-infos/index.js';
import { localChannel } from '../iso7816/transport.js';
import { MAX_INFLATED_BYTES, decodeEidGroup, tagOf } from './data-groups.js';
import { EID_FIELDS, EID_REASONS, EID_REQUESTS, EID_WARNINGS, describeEidFile } from './index.js';
import { latestDateOfBirth } from './reading/auxiliary-data.js';
import { CAN, at, card, issue, key, pki, read, reasons, sectorKeys, terminalPki } from './testing/desk.js';

const days = (count) => new Date(at.getTime() + count * 86_400_000);
const codes = ({ warnings }) => warnings.map(({ code }) => code);
const text = (value, tag = 0x0c) => encodeTlv(tag, Buffer.from(value));
const trusting = (more, crl) => new TrustStore({ ...pki.trust(crl), ...more });
const refusing = (ins, occurrence, status = 0x6982) => ({ answers: [{ ins, occurrence, status }] });
const Ins = { Verify: 0x20, Mse: 0x22, VerifyCertificate: 0x2a, ExternalAuthenticate: 0x82, GeneralAuthenticate: 0x86 };

const listSigner = issueBlockListSigner(at);

/** Trust with a block list, which has these ids for the first sector and the second. */
function blocking(first, second = [], issuedAt = at, crl = {}) {
  const sectors = [first, second].map((revoked, index) => ({ id: hash('sha256', sectorKeys[index]), revoked }));
  return trusting({ blockLists: specimenBlockLists({ at: issuedAt, signer: listSigner, sectors }) }, crl);
}

describe('a genuine card', () => {
  it('gives the fields that were asked for, and passes every check', async () => {
    const result = await read(card.chip(), { trust: blocking([]) });
    const { chip, ...holder } = result.data;
    expect(holder).toEqual({
      documentType: 'ID',
      issuingState: 'UTO',
      dateOfExpiry: '2034-06-13',
      givenNames: 'TEST HOLDER',
      familyNames: 'SPECIMEN',
      dateOfBirth: '1991-04-12',
    });
    expect(chip.rights).toEqual([1, 2, 3, 4, 5, 8].map((group) => `read-dg${group}`));
    expect([result.verdict, Object.keys(reasons(result, 'passed')).length, result.warnings]).toEqual(['valid', 9, []]);
  });

  it.each([true, false])('is read whole in at most 12 round trips; extended length: %s', async (extendedLength) => {
    const large = issue({
      announcesVersion3: true,
      privilegedKey: { parameters: 12 },
      dataGroups: { 14: encodeTlv(0x6e, der.octets(Buffer.alloc(3000, 1))) },
    });
    expect(large.files.cardAccess.length).toBeGreaterThan(256);
    const request = { fields: EID_FIELDS, minimumAge: 18, communityId: '099905', pseudonym: true };
    const { verdict, stats, data } = await read(large.chip(), { request, extendedLength, trust: blocking([]) });
    expect([verdict, stats.roundTrips]).toEqual(['valid', extendedLength ? 10 : 12]);
    expect([data.pseudonym, data.secondPseudonym]).toEqual(sectorKeys.map((each) => toHex(large.pseudonym(each))));
    expect(data.absent).toContain('residencePermit1');
    expect(JSON.stringify(data)).not.toMatch(
      new RegExp(sectorKeys.map((each) => toHex(large.revocationId(each))).join('|'), 'i'),
    );
  });

  it('is asked for no more than the age', async () => {
    const chip = card.chip();
    const sent = [];
    const transmit = (apdu) => sent.push(toHex(apdu)) && chip.transmit(apdu);
    const { verdict, data } = await read({ transmit }, { request: EID_REQUESTS['age-over-21'] });
    expect([verdict, data]).toEqual([
      'valid',
      { ageVerification: { minimumAge: 21, fulfilled: true }, chip: expect.anything() },
    ]);
    expect(sent.flatMap((apdu) => /^0022C1A4.*7F4C12.*5305(.{10})$/.exec(apdu)?.[1] ?? [])).toEqual(['0000000001']);
  });

  it.each([
    ['20080615', true],
    ['20080616', false],
    ['200805  ', true],
    ['200806  ', false],
  ])('born %s is 18 on 15 June 2026: %s', async (dateOfBirth, fulfilled) => {
    const { data } = await read(issue({ holder: { dateOfBirth } }).chip(), { request: { minimumAge: 18 } });
    expect(data.ageVerification.fulfilled).toBe(fulfilled);
  });

  it('counts years across leap days', () => {
    const latest = (age, day) => latestDateOfBirth(age, new Date(day));
    expect([latest(18, '2028-02-29'), latest(16, '2028-02-29'), latest(18, '2026-02-28')]).toEqual([
      '2010-02-28',
      '2012-02-29',
      '2008-02-28',
    ]);
  });

  it.each([
    ['expires today', { holder: { dateOfExpiry: '20260615' } }],
    ['has no hashes', { groupHashes: null }],
    ['pads EF.CardAccess', { cardAccessTrailer: Buffer.alloc(600) }],
    ['numbers no key', { chipAuthentication: { parameters: 12, keyId: null } }],
    ['spells its curve out', { chipAuthentication: { parameters: 12, explicit: true, cipher: 'AES-256' } }],
    ['uses DH and 3DES', { chipAuthentication: { parameters: 0, cipher: '3DES' } }],
    ['has an unmarked second key', { privilegedKey: { parameters: 12, unmarked: true } }],
    [
      'lists the pseudonym first',
      { restrictedIdentification: { parameters: 12, revocationKeyId: 68, pseudonymKeyId: 67 } },
    ],
    ['wants the parameter id', { chip: { requireParameterId: true } }],
    ['warns at the end of a file', { chip: { pastEnd: '6282' } }],
    ['refuses to read past it', { chip: { pastEnd: '6700' } }],
    ['has a file of no length', { dataGroups: { 4: Buffer.alloc(0) }, groupHashes: null }],
  ])('is valid when it %s', async (_, options) => {
    const result = await read(issue(options).chip(), { trust: blocking([]) });
    expect([result.message, reasons(result, 'indeterminate'), result.verdict]).toEqual([undefined, {}, 'valid']);
  });

  it('is valid when it names its key only in EF.CardSecurity', async () => {
    const { contents, files } = card;
    const infos = parseSecurityInfos(files.cardAccess);
    const cardAccess = der.set(...[...infos.pace, ...infos.terminalAuthentication].map(({ raw }) => raw));
    const chip = new EidChip({ ...contents, files: { ...files, cardAccess } }, { cardSecurityAfterPace: true });
    expect((await read(chip)).verdict).toBe('valid');
  });

  it('shows its own key only when that is asked for', async () => {
    const own = issue({ privilegedKey: { parameters: 12 } });
    const request = { privileged: true };
    const trust = blocking([]);
    const short = { request, trust, extendedLength: false };
    const results = [await read(own.chip(), short), await read(own.chip(), { trust }), await read(card.chip(), short)];
    expect(results[2].stats.roundTrips).toBe(results[0].stats.roundTrips);
    expect(results.map((result) => [result.verdict, result.data.chip.securityFile, codes(result)])).toEqual([
      ['valid', 'EF.ChipSecurity', []],
      ['valid', 'EF.CardSecurity', []],
      ['valid', 'EF.CardSecurity', ['privileged-key-unavailable']],
    ]);
  });

  it('opens with the CAN or the MRZ, for the terminals that may use them', async () => {
    const border = createTerminalPki({ at, key, type: 'inspection' });
    const trustPoints = [terminalPki.root, border.root];
    const open = (password, terminals, holder) => {
      const both = issue({ trustPoints, holder });
      const options = { request: { password, fields: ['familyNames'] }, accessKey: accessKeyFromMrz(both.mrz) };
      return read(both.chip(), { ...options, terminals, answers: [CAN] });
    };
    const results = [
      await open('can', terminalPki.source),
      await open('can', border.source),
      await open('mrz', border.source),
    ];
    expect(results.map(({ verdict, asked, data }) => [verdict, asked, data.chip.rights, Object.keys(data)])).toEqual([
      ['valid', ['can required'], ['can-allowed', 'read-dg5'], ['familyNames', 'chip']],
      ['valid', ['can required'], ['read-eid'], ['familyNames', 'chip']],
      ['valid', [], ['read-eid'], ['familyNames', 'chip']],
    ]);
    const expired = await open('mrz', border.source, { dateOfExpiry: '20260614' });
    expect(reasons(expired, 'failed')).toEqual({ validity: 'document-expired' });
    const age = await read(card.chip(), { request: { password: 'mrz', minimumAge: 18 }, terminals: border.source });
    expect(age.reason).toBe('terminal-right-missing');
  });

  it('is sent chains when it says that it has no extended length', async () => {
    const chip = card.chip({ extendedLength: false });
    const byAtr = await read(chip, { channel: { ...localChannel(chip.transmit), atr: chip.atr } });
    const byFile = await read(card.chip({ extendedLength: false, atrInfo: true }));
    expect([byAtr.verdict, byFile.verdict]).toEqual(['valid', 'valid']);
  });

  it('follows a link to a newer CVCA', async () => {
    expect((await read(card.chip(), { terminals: terminalPki.link().source })).verdict).toBe('valid');
  });
});

describe('each check fails alone', () => {
  const withoutCipher = () => {
    const { contents, files } = issue({
      securityInfos: [der.sequence(der.oid('0.4.0.127.0.7.2.2.3.2.4'), der.integer(2), der.integer(41))],
    });
    const kept = parseSecurityInfos(files.cardAccess).all.filter(({ oid }) => !oid.endsWith('3.2.4'));
    return {
      chip: () => new EidChip({ ...contents, files: { ...files, cardAccess: der.set(...kept.map(({ raw }) => raw)) } }),
    };
  };

  it.each([
    ['issuer-signature', 'digest-mismatch', () => issue({ forgery: { cardSecurity: true } })],
    ['issuer-signature', 'wrong-content-type', () => issue({ signature: { contentType: '2.23.136.1.1.1' } })],
    [
      'issuer-chain',
      'signer-expired',
      () => issue({ signer: pki.issueSigner({ key, notBefore: days(-400), notAfter: days(-1) }) }),
    ],
    ['issuer-country', 'country-mismatch', () => issue({ holder: { issuingState: 'D' } })],
    ['revocation', 'card-revoked', () => card, () => ({ trust: blocking([card.revocationId(sectorKeys[0])]) })],
    ['revocation', 'card-revoked', () => card, () => ({ trust: blocking([], [card.revocationId(sectorKeys[1])]) })],
    ['revocation', 'signer-revoked', () => card, () => ({ trust: trusting({}, { revoked: [pki.signer] }) })],
    ['data-integrity', 'hash-mismatch', () => issue({ forgery: { alter: { familyNames: 'FORGED' } } })],
    ['validity', 'document-expired', () => issue({ holder: { dateOfExpiry: '20260614' } }), () => ({ request: {} })],
    ['device-authentication', 'proof-wrong', () => issue({ forgery: { clone: true } })],
    ['device-authentication', 'proof-wrong', () => issue({ chip: { chipAuthenticationFault: 'version-1' } })],
    ['device-authentication', 'proof-refused', () => issue({ chip: refusing(Ins.GeneralAuthenticate, 5) })],
    [
      'downgrade',
      'card-access-mismatch',
      () => issue({ forgery: { cardAccess: [{ variant: 'ECDH-GM-3DES', parameters: 12 }] } }),
    ],
    ['downgrade', 'card-access-mismatch', withoutCipher],
    ['requested-data', 'value-not-accepted', () => card, () => ({ request: { minimumAge: 36 } })],
    ['requested-data', 'value-not-accepted', () => card, () => ({ request: { communityId: '099906' } })],
  ])('%s: %s (%#)', async (id, reason, specimen, options = () => ({})) => {
    const result = await read(specimen().chip(), options());
    expect([result.verdict, reasons(result, 'failed')]).toEqual(['invalid', { [id]: reason }]);
    const isUnproved = ['issuer-signature', 'device-authentication', 'downgrade', 'data-integrity'].includes(id);
    expect(isUnproved && 'familyNames' in result.data).toBe(false);
    expect(JSON.stringify([result.checks, result.warnings])).not.toMatch(/SPECIMEN|FORGED|1991|20260614/);
  });
});

describe('what cannot be decided', () => {
  const leak = {
    list: 'deviation',
    country: 'UT',
    kind: 'chip-authentication-key-compromised',
    oid: '1.2',
    source: 'test',
  };

  it.each([
    [
      'issuer-chain',
      'unknown-issuer',
      {},
      { trust: new TrustStore(createSpecimenPki({ at, country: 'DE', csca: { key } }).trust()) },
    ],
    ['issuer-country', 'unknown-state', { holder: { issuingState: 'QQQ' } }],
    ['device-authentication', 'key-compromised', {}, { trust: trusting({ declaredFaults: [leak] }) }],
    ['validity', 'validity-unconfirmed', { chip: refusing(Ins.Verify, 1) }, { request: {} }],
    ['requested-data', 'element-withheld', { chip: refusing(Ins.Verify, 1) }, { request: { minimumAge: 18 } }],
    ['requested-data', 'element-withheld', { chip: { fileStatus: { DG5: 0x6982 } } }],
    [
      'requested-data',
      'element-withheld',
      { restrictedIdentification: { parameters: 12, pseudonymKeyId: null } },
      { request: { pseudonym: true } },
    ],
    ['requested-data', 'element-unusable', { dataGroups: { 5: fromHex('65030C01FF') } }],
    ['requested-data', 'no-elements', {}, { request: { fields: ['emailAddress'] } }],
  ])('is not valid: %s, %s (%#)', async (id, reason, specimen, options = {}) => {
    const result = await read(issue(specimen).chip(), options);
    expect([result.verdict, reasons(result, 'indeterminate')[id]]).toEqual(['indeterminate', reason]);
  });

  it.each([
    ['no-block-list', {}, () => ({})],
    ['block-list-stale', {}, () => ({ trust: blocking([], [], days(-60)) })],
    ['no-crl', {}, () => ({ trust: blocking([], [], at, null) })],
    ['no-sector-key', {}, () => ({ terminals: terminalPki.issueTerminal().source })],
    ['no-revocation-id', { restrictedIdentification: { parameters: 12, revocationKeyId: null } }, () => ({})],
    ['card-not-current', { holder: { dateOfExpiry: '20200101' } }, () => ({ trust: blocking([]) })],
  ])('leaves revocation open: %s', async (reason, specimen, options) => {
    const result = await read(issue(specimen).chip(), options());
    expect(reasons(result, 'indeterminate')).toEqual({ revocation: reason });
    expect(codes(result)).toEqual(reason === 'no-crl' ? [] : ['block-list-not-checked']);
  });

  it.each([
    [{ minimumAge: 18 }, 'UTO'],
    [{ pseudonym: true, fields: ['issuingState'] }, 'FRA'],
  ])("is not valid when another trusted state signs under the card's CVCA: %j", async (request, issuingState) => {
    const other = createSpecimenPki({ at, country: 'FR', csca: { key }, signer: { key } });
    const trust = new TrustStore({ anchors: [...pki.trust().anchors, ...other.trust().anchors] });
    const result = await read(issue({ signer: other.signer, holder: { issuingState } }).chip(), { request, trust });
    expect([result.verdict, reasons(result, 'indeterminate')['issuer-country']]).toEqual([
      'indeterminate',
      'cvca-of-other-state',
    ]);
  });

  it.each([
    ['UT', 'passed'],
    ['HS', 'skipped'],
  ])('without DG2, and with a CVCA whose reference starts with %s, has issuer-country %s', async (country, status) => {
    const { root, source: terminals } = createTerminalPki({ at, key, type: 'authentication', country });
    const result = await read(issue({ trustPoints: [root] }).chip(), { request: { minimumAge: 18 }, terminals });
    expect([result.verdict, 'issuer-country' in reasons(result, status)]).toEqual(['valid', true]);
  });

  it('is only a warning for a holder who has moved', async () => {
    const hashOf17 = der.sequence(der.integer(17), der.octets(Buffer.alloc(32)));
    const hashes = der.sequence(der.sequence(der.oid('2.16.840.1.101.3.4.2.1')), der.sequence(hashOf17));
    const moved = issue({ groupHashes: null, securityInfos: [der.sequence(der.oid('0.4.0.127.0.7.2.2.7'), hashes)] });
    const result = await read(moved.chip(), { request: { fields: ['placesOfResidence', 'sex'] }, trust: blocking([]) });
    expect([result.verdict, codes(result)]).toEqual(['valid', ['group-absent', 'group-rewritten']]);
  });
});

describe('a defect list', () => {
  function declaring(arc, kind, { signer = pki.signer, ...more } = {}) {
    const { issuer, serialNumber } = parseCertificate(signer.certificate);
    const reference = { type: 'issuer-serial', issuer, serialNumber };
    const fault = {
      list: 'defect',
      country: 'UT',
      source: 'test',
      oid: `0.4.0.127.0.7.3.1.5.${arc}`,
      kind,
      signer: reference,
    };
    return { trust: trusting({ ...blocking([]).material, declaredFaults: [{ ...fault, ...more }] }) };
  }

  it.each([
    ['3.1', 'valid', {}, ['defect-declared']],
    ['3.2', 'indeterminate', { 'data-integrity': 'integrity-uncertain' }, []],
    ['3.4', 'valid', {}, []],
  ])('with the defect %s of the eID application makes a card %s', async (arc, ...want) => {
    const result = await read(card.chip(), declaring(arc, 'eid-application'));
    expect([result.verdict, reasons(result, 'indeterminate'), codes(result)]).toEqual(want);
  });

  const spoilt = Buffer.from(pki.signer.certificate);
  spoilt[spoilt.length - 1] ^= 1;

  it.each([
    ['that does not verify', spoilt],
    ['that cannot be read', der.sequence(der.null())],
  ])("replaces a signer's certificate %s", async (_, embedded) => {
    const faulty = issue({ signature: { certificates: [embedded] } });
    const replacing = (more) => declaring('1.2', 'signer-replaced', { parameter: pki.signer.certificate, ...more });
    expect((await read(faulty.chip(), replacing())).verdict).toBe('valid');
    expect((await read(faulty.chip(), replacing({ countries: ['DE'] }))).verdict).not.toBe('valid');
    expect((await read(faulty.chip(), replacing({ parameter: der.null() }))).verdict).not.toBe('valid');
  });

  it('does not vouch for its replacement', async () => {
    const result = await read(card.chip(), declaring('1.2', 'signer-replaced', { parameter: spoilt }));
    expect(reasons(result, 'failed')).toEqual({ 'issuer-chain': 'bad-certificate-signature' });
  });
});

describe('a session that cannot finish', () => {
  const terminal = (options) => ({ terminals: terminalPki.issueTerminal(options).source });

  it.each([
    ['no-terminal-certificate', {}, { request: { password: 'mrz' } }],
    ['terminal-certificate-expired', {}, terminal({ effectiveAt: days(-3), expiresAt: days(-1) })],
    ['terminal-right-missing', {}, terminal({ rights: ['age-verification'] })],
    ['no-sector-key', {}, { ...terminal(), request: { pseudonym: true } }],
    ['unsupported-protocol', refusing(Ins.Mse, undefined, 0x6a80)],
    ['wrong-document', { fileStatus: { CardAccess: 0x6a82 } }],
  ])('asks for no PIN: %s', async (reason, behaviour, options = {}) => {
    expect(await read(card.chip(behaviour), options)).toMatchObject({ verdict: 'aborted', reason, asked: [] });
  });

  it.each([
    ['unknown-cvca', {}, { terminals: createTerminalPki({ at, key, type: 'authentication', country: 'XX' }).source }],
    ['terminal-refused', refusing(Ins.VerifyCertificate, 2, 0x6300)],
    ['terminal-refused', refusing(Ins.ExternalAuthenticate, 1, 0x6300)],
    ['terminal-refused', refusing(Ins.Mse, 3, 0x6f00)],
    [
      'revocation-id-refused',
      { answers: [6, 7].map((occurrence) => ({ ins: Ins.GeneralAuthenticate, occurrence, status: 0x6f00 })) },
      { trust: blocking([]) },
    ],
    ['chip-error', { fileStatus: { CardSecurity: 0x6a82 } }],
    ['chip-error', { secureMessagingFault: { kind: 'no-status' } }],
  ])('says why after PACE: %s (%#)', async (reason, behaviour, options = {}) => {
    expect(await read(card.chip(behaviour), options)).toMatchObject({ verdict: 'aborted', reason, data: {} });
  });

  it('does not warn against a PIN that has been entered', async () => {
    const { message } = await read(card.chip(refusing(Ins.ExternalAuthenticate, 1, 0x6300)));
    expect(message).toMatch(/^The card did not accept this service's certificate/);
  });

  it('says that the key is out of reach, and not what the token said', async () => {
    const { source } = terminalPki.issueTerminal();
    source.valid('authentication', at)[0].sign = () => Promise.reject(new Error('slot 7 is empty'));
    const { reason, message } = await read(card.chip(), { terminals: source });
    expect([reason, message.includes('slot')]).toEqual(['terminal-key-unavailable', false]);
  });

  it('asks for a card that allows one reading to be lifted', async () => {
    const chip = card.chip({ oneAuthenticationPerPowerUp: true });
    expect([(await read(chip)).verdict, (await read(chip)).reason]).toEqual(['valid', 'card-needs-reset']);
  });

  it.each([
    { minAge: 18 },
    { minimumAge: '18' },
    { minimumAge: -1 },
    { minimumAge: NaN },
    { communityId: '' },
    { communityId: '027' },
    { fields: ['toString'] },
    { password: 'puk' },
  ])('refuses the request %j', async (request) => {
    await expect(read(card.chip(), { request })).rejects.toThrow(FormatError);
  });
});

describe('data groups', () => {
  const group = (field, content) => encodeTlv(tagOf(field), content);
  const place = der.sequence(
    ...[
      [0xaa, ' WEG 1'],
      [0xab, 'KÖLN'],
      [0xad, 'D'],
      [0xae, '51147'],
    ].map(([tag, value]) => encodeTlv(tag, text(value))),
  );
  const address = { street: 'WEG 1', city: 'KÖLN', country: 'D', postcode: '51147' };
  const packed = (bytes) => encodeTlv(0xa2, der.octets(bytes));

  it.each([
    ['givenNames', text('---'), ''],
    ['familyNames', text('ÖZM̂EN STRAẞE'), 'ÖZM̂EN STRAẞE'],
    ['dateOfBirth', text('199409  ', 0x12), '1994-09'],
    ['dateOfBirth', text('1989    ', 0x12), '1989'],
    ['dateOfBirth', text(' '.repeat(8), 0x12), ''],
    ['sex', text(' ', 0x13), ''],
    ['issuingState', place, address],
    ['placeOfBirth', encodeTlv(0xa1, text('BERLIN')), { text: 'BERLIN' }],
    ['placesOfResidence', encodeTlv(0xa2, text('none')), [{ noPlace: 'none' }]],
    ['placesOfResidence', der.set(place, place), [address, address]],
    ['communityId', der.octets(Buffer.alloc(0)), ''],
    ['optionalData', der.set(der.sequence(der.oid('1.2.3'), der.integer(5))), [{ type: '1.2.3', value: '020105' }]],
    ['residencePermit1', encodeTlv(0xa1, text('WORK')), 'WORK'],
    ['residencePermit1', packed(deflateRawSync('WORK')), 'WORK'],
    ['residencePermit2', packed(deflateSync(text('WORK'))), 'WORK'],
    ['emailAddress', text('a@specimen.example', 0x16), 'a@specimen.example'],
  ])('%s (%#)', (field, content, value) => {
    expect(describeEidFile(group(field, content))).toEqual({
      type: expect.stringMatching(/^eID DG\d+$/),
      [field]: value,
    });
  });

  it('refuses a text that inflates past the limit', () => {
    const bomb = group('residencePermit1', packed(deflateRawSync('A'.repeat(MAX_INFLATED_BYTES + 1))));
    expect(() => decodeEidGroup('residencePermit1', bomb)).toThrow(FormatError);
  });

  it('throws nothing but FormatError', () => {
    const tags = fc.constantFrom(0x04, 0x06, 0x0c, 0x12, 0x30, 0x31, 0xa1, 0xa2, 0xab);
    const content = fc
      .tuple(fc.array(tags, { maxLength: 3 }), fc.uint8Array())
      .map(([outer, bytes]) => outer.reduce((inner, tag) => encodeTlv(tag, inner), Buffer.from(bytes)));
    fc.assert(
      fc.property(fc.constantFrom(...EID_FIELDS), content, (field, bytes) => {
        expect(() => attempt(() => decodeEidGroup(field, group(field, bytes)))).not.toThrow();
      }),
    );
  });
});

it('reads the SecurityInfos that point to files, and nests no deeper than once', () => {
  const fileId = der.sequence(der.octets(fromHex('011A')), der.octets(fromHex('1A')));
  const privileged = (inner) => der.sequence(der.oid('0.4.0.127.0.7.2.2.8'), der.set(inner));
  const set = der.set(
    der.sequence(der.oid('0.4.0.127.0.7.2.2.2'), der.integer(1), fileId),
    der.sequence(der.oid('0.4.0.127.0.7.2.2.6'), text('https://specimen.example', 0x16), fileId),
    der.sequence(der.oid('2.23.136.1.1.13'), der.octets(fromHex('6100'))),
    privileged(privileged(Buffer.alloc(0))),
  );
  expect(describeSecurityInfos(parseSecurityInfos(set))).toMatchObject([
    { type: 'terminal-authentication', version: 1, file: { fid: 0x011a, sfi: 0x1a } },
    { type: 'card-info-locator', url: 'https://specimen.example', file: { fid: 0x011a } },
    { type: 'ef-dir', content: '6100' },
    { type: 'privileged-terminal', securityInfos: [{ type: 'other' }] },
  ]);
});

it('has every field, reason and warning in the manual', () => {
  const manual = readFileSync('docs/eid.md', 'utf8');
  expect(EID_FIELDS.filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
  const [section] = readFileSync('docs/results.md', 'utf8').split('## Checks of an eID card')[1].split('\n## ');
  const rows = [...section.matchAll(/^\| `?([a-z-]+)`? +\| `([a-z-]+)`/gm)].map(([, check, code]) => [check, code]);
  const lists = Object.entries({ ...EID_REASONS, warning: EID_WARNINGS });
  expect(rows).toEqual(lists.flatMap(([check, all]) => all.map((code) => [check, code])));
});
