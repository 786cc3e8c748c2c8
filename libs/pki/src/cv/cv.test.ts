import { createPrivateKey } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { createSectorKey, createTerminalPki } from '../../../specimens/src/cv/index.js';
import { generateSpecimenKey } from '../../../specimens/src/pki/keys.js';
import { encodeTlv, parseTlv } from '../asn1/index.js';
import { attempt } from '../attempt.js';
import { fromHex, toHex } from '../bytes.js';
import { FormatError } from '../errors.js';
import { expectFormatErrorAtMost, mutationsOf } from '../testing/mutations.js';
import * as cv from './index.js';

const at = new Date('2030-06-15T12:00:00Z');
const day = (offset: number) => new Date(at.getTime() + offset * 86_400_000);
const key = { type: 'ec', curve: 'P-256' } as const;
const pki = createTerminalPki({ at, key, type: 'inspection' });
const { root, dv, terminal } = pki;
const names = (chain) => chain.map(({ holderReference }) => holderReference);

/** The certificate with other fields, soundly signed. */
function reissued({ certificate }: { certificate: cv.CvCertificate }, issuer, changes = {}) {
  const { key: publicKey, algorithm } = certificate.publicKey;
  const { holderReference: authorityReference, publicKey: issuerKey } = issuer.certificate;
  const fields = { ...certificate, publicKey: publicKey!, algorithm, extensions: [], authorityReference, ...changes };
  const sign = (body: Buffer) => cv.signCv(issuerKey.algorithm, issuer.privateKey, body);
  return cv.parseCvCertificate(cv.encodeCvCertificate(fields, sign));
}

describe('rights', () => {
  it.each([
    ['inspection', 'terminal', ['read-dg3'], '01'],
    ['inspection', 'dv-domestic', ['read-dg4'], '82'],
    ['signature', 'cvca', ['generate-qualified-signature'], 'C2'],
    ['authentication', 'dv-foreign', ['age-verification', 'read-dg1'], '4000000101'],
    ['authentication', 'terminal', ['read-dg22', 'write-dg17'], '2020000000'],
    ['authentication', 'terminal', ['can-allowed', 'pseudonymous-signature', 'write-dg22'], '0140000010'],
  ] as const)('has the bits of TR-03110 for %s %s %j', (type, role, rights, bits) => {
    expect(toHex(cv.chatBits(cv.chatOf(type, rights, role)))).toBe(bits);
  });

  it('keeps every bit of a CHAT, named or not', () => {
    const property = fc.property(fc.uint8Array({ minLength: 5, maxLength: 5 }), (bits) => {
      const chat = Buffer.concat([fromHex('7F4C12 060904007F000703010202 5305'), bits]);
      expect(cv.encodeChat(cv.decodeChat(chat))).toEqual(chat);
    });
    fc.assert(property);
  });

  it('carries LDS2 rights in extensions, and gives none that a DV lacks', () => {
    const chat = cv.chatOf('inspection', ['read-dg3', ...cv.lds2ReadRights('visa-records')]);
    const extensions = cv.encodeAuthorizationExtensions(chat)!;
    expect(extensions).toEqual(fromHex('650F 730D 06086781080101090203 530105'));
    expect(cv.decodeChat(cv.encodeChat(chat), extensions)).toEqual(chat);
    const limited = createTerminalPki({ at, key, type: 'inspection', dv: { rights: ['read-biometrics-64'] } });
    expect(limited.source.valid('inspection', at)[0].rights.rights).toEqual(['read-biometrics-64']);
  });

  it('confines, and refuses what belongs to another terminal type', () => {
    const both = cv.chatOf('inspection', ['read-dg3', 'read-dg4']);
    expect(cv.confine(both, ['read-dg4', 'read-eid']).rights).toEqual(['read-dg4']);
    expect(() => cv.confine(both, cv.chatOf('authentication', ['read-dg4']))).toThrow(RangeError);
    expect(() => cv.chatOf('inspection', ['can-allowed'])).toThrow(RangeError);
  });
});

describe('a chain', () => {
  const verify = (chain, when = at, point = root) => cv.verifyCvChain(point, chain, { at: when });
  const stranger = createTerminalPki({ at, key, type: 'inspection' });
  const as = (type, role) => ({ chat: cv.chatOf(type, [], role) });
  const offCurve = { ...terminal.certificate.publicKey.key, point: { x: 1n, y: 1n } };

  it('inherits its curve, and has the rights that all three certificates share', () => {
    const rights = { cvca: ['read-dg3', 'read-dg4'], dv: ['read-dg3', 'read-eid'] } as const;
    const narrow = createTerminalPki({
      at,
      type: 'inspection',
      cvca: { rights: rights.cvca },
      dv: { rights: rights.dv },
    });
    const bare = [narrow.dv, narrow.terminal].map(({ certificate }) => cv.parseCvCertificate(certificate.der));
    expect(bare[1].publicKey.key).toBeUndefined();
    expect(verify(bare, at, narrow.root)).toMatchObject({
      chain: [{}, { publicKey: { key: { curve: { name: 'brainpoolP256r1' } } } }],
      authorization: { role: 'terminal', rights: ['read-dg3'] },
    });
  });

  it.each([
    ['signature-invalid', () => [dv.certificate, stranger.terminal.certificate]],
    ['unknown-issuer', () => [dv.certificate, reissued(terminal, dv, { authorityReference: 'UTOTHER00001' })]],
    ['terminal-type-mismatch', () => [dv.certificate, reissued(terminal, dv, as('signature', 'terminal'))]],
    ['role-not-allowed', () => [reissued(terminal, pki.cvca)]],
    ['role-not-allowed', () => [dv.certificate, reissued(terminal, dv, as('inspection', 'cvca'))]],
    ['role-not-allowed', () => [dv.certificate, terminal.certificate, reissued(stranger.terminal, terminal)]],
    ['key-unusable', () => [dv.certificate, reissued(terminal, dv, { publicKey: offCurve })]],
    ['expired', () => [reissued(dv, pki.cvca, { expirationDate: day(-1) }), terminal.certificate]],
  ])('fails with %s alone (%#)', (reason, chain) => {
    expect(verify(chain())).toMatchObject({ valid: false, reason });
  });

  it.each([
    ['2030-06-14T23:59:59Z', 'not-yet-valid', 'no-terminal-certificate'],
    ['2030-06-15T00:00:00Z', undefined, undefined],
    ['2030-07-15T23:59:59Z', undefined, undefined],
    ['2030-07-16T00:00:00Z', 'expired', 'terminal-certificate-expired'],
  ])('at %s is %s', (time, reason, problem) => {
    expect((verify([dv.certificate, terminal.certificate], new Date(time)) as cv.CvProblem).reason).toBe(reason);
    const choice = pki.source.choose('inspection', [root.holderReference], new Date(time));
    expect('problem' in choice ? choice.problem : undefined).toBe(problem);
  });

  it('is never valid with a byte changed, and fails with nothing but a FormatError', () => {
    const property = fc.property(mutationsOf(terminal.certificate.der), (bytes) => {
      expectFormatErrorAtMost(() => cv.describeCvFile(bytes));
      const parsed = attempt(() => cv.parseCvCertificate(bytes));
      expect(parsed instanceof FormatError || !verify([dv.certificate, parsed]).valid).toBe(true);
    });
    fc.assert(property, { numRuns: 200 });
  });

  it.each([
    ['30 February', 5, fromHex('5F2506 030000020300')],
    ['a digit over 9', 5, fromHex('5F2506 03000006010A')],
    ['a control character in a reference', 3, fromHex('5F2002 551B')],
    ['a later profile', 0, fromHex('5F2901 01')],
    ['a second expiration date', 7, fromHex('5F2406 030000060105')],
  ])('refuses %s', (_, index, field) => {
    const fields = parseTlv(terminal.certificate.body)
      .children()
      .map(({ raw }) => raw);
    const body = encodeTlv(0x7f4e, ...fields.with(index, field));
    expect(() => cv.parseCvCertificate(encodeTlv(0x7f21, body, fromHex('5F3700')))).toThrow(FormatError);
  });
});

describe('the choice of a chain', () => {
  const first = createTerminalPki({ at: day(-4000), key, type: 'inspection', country: 'AA' });
  const third = first.link({ at: day(-3000) }).link({ at: day(-1500), key: { type: 'ec', curve: 'brainpoolP224r1' } });
  const current = third.link({ at: day(-10), key });
  const newer = current.issueTerminal({ effectiveAt: day(-1), rights: ['read-dg3'] });
  const future = current.issueTerminal({ effectiveAt: day(2) });
  const holders = [third.terminal, current.terminal, newer, future, terminal];
  const certificates = [
    ...current.certificates,
    third.dv.certificate,
    ...pki.certificates,
    ...holders.map((h) => h.certificate),
  ];
  const keys = holders.map(({ privateKey }) => privateKey);
  const source = cv.createTerminalSource({ certificates, keys });
  const sent = (points, wanted?, from = source) => {
    const choice = from.choose('inspection', points, at, wanted);
    return 'problem' in choice ? choice.problem : names(choice.chain);
  };
  const fromFirst = ['AACVCAIS00002', 'AACVCAIS00003', 'AACVCAIS00004', 'AADVIS00004', 'AATERMIS00005'];

  it('leads from an old trust point through expired links and other curves, whatever the order', () => {
    const shuffled = fc.shuffledSubarray(certificates, { minLength: certificates.length });
    const property = fc.property(shuffled, (heap) => {
      expect(sent(['AACVCAIS00001'], [], cv.createTerminalSource({ certificates: heap, keys }))).toEqual(fromFirst);
    });
    fc.assert(property, { numRuns: 10 });
    const { chain } = source.choose('inspection', ['AACVCAIS00001'], at) as cv.TerminalChain;
    expect(cv.verifyCvChain(first.root, chain, { at }).valid).toBe(true);
  });

  it("sends no link that the chip has, and tells one state's CVCA from another's", () => {
    expect(sent(['AACVCAIS00002', 'AACVCAIS00003'])).toEqual(fromFirst.slice(2));
    expect(sent(['AACVCAIS00005', 'AACVCAIS00004'])).toEqual(fromFirst.slice(3));
    expect(sent(['UTCVCAIS00001'])).toEqual(['UTDVIS00001', 'UTTERMIS00001']);
    expect([sent(['AACVCAIS00005']), sent([])]).toEqual(['unknown-cvca', 'unknown-cvca']);
    expect(source.choose('signature', ['UTCVCAIS00001'], at)).toEqual({ problem: 'no-terminal-certificate' });
  });

  it('takes an older certificate for a right that the newest lacks', () => {
    expect(sent(['AACVCAIS00004'], ['read-dg4'])).toEqual(['AADVIS00004', 'AATERMIS00004']);
  });

  it('needs no certificate of the trust point itself, but every link after it', () => {
    const without = (name) =>
      cv.createTerminalSource({ certificates: certificates.filter((each) => each.holderReference !== name), keys });
    expect(sent(['AACVCAIS00001'], [], without('AACVCAIS00001'))).toEqual(fromFirst);
    expect(sent(['AACVCAIS00001'], [], without('AACVCAIS00002'))).toBe('unknown-cvca');
  });

  it("follows a DV's key that two CVCAs have certified", () => {
    const abroad = reissued(dv, current.cvca, { chat: cv.chatOf('inspection', ['read-dg4'], 'dv-foreign') });
    const both = cv.createTerminalSource({ certificates: [...certificates, abroad], keys: [terminal.privateKey] });
    expect(both.choose('inspection', ['AACVCAIS00004'], at)).toMatchObject({
      chain: [{ authorityReference: 'AACVCAIS00004' }, { holderReference: 'UTTERMIS00001' }],
      terminal: { rights: { rights: ['read-dg4'] } },
    });
  });

  it('knows the position of a sector whose key is missing', () => {
    const sectorKeys = [createSectorKey(key), createSectorKey(key)];
    const { certificate, privateKey } = pki.issueTerminal({ sectorKeys });
    const material = {
      certificates: [...pki.certificates, certificate],
      keys: [privateKey],
      sectorKeys: [sectorKeys[1]],
    };
    expect(cv.createTerminalSource(material).valid('inspection', at)[0].sectors).toMatchObject([
      { position: 1, key: undefined },
      { position: 2, key: sectorKeys[1] },
    ]);
  });
});

describe('a verdict on files', () => {
  const judge = (files: Buffer[], trusted = [root]) =>
    cv.judgeCvObjects(files.flatMap(cv.readCvFile), trusted, at).map(({ verdict, reason }) => reason ?? verdict);
  const chain = [terminal.certificate.der, dv.certificate.der];
  const applicant = cv.softwareTerminalKey(generateSpecimenKey(key).privateKey);
  const request = (changes) =>
    cv.encodeCvRequest({
      holderReference: 'UTGATE00002',
      key: applicant,
      algorithm: root.publicKey.algorithm,
      ...changes,
    });

  it('trusts no CVCA for being among the files', () => {
    const namesake = createTerminalPki({ at, key, type: 'inspection' });
    expect(judge(chain)).toEqual(['valid']);
    expect(judge([...chain, root.der], [])).toContain('unknown-issuer');
    expect(judge(namesake.certificates.map(({ der }) => der))).not.toContain('valid');
    expect(judge([chain[0]], [dv.certificate])).toEqual(['unknown-issuer']);
  });

  it('checks both signatures of a request', async () => {
    const [outer] = pki.source.valid('inspection', at);
    const wrongly = (data: Buffer) => outer.sign(Buffer.concat([data, data]));
    expect(judge([await request({ outer }), ...chain])).toEqual(['valid', 'valid']);
    expect(judge([await request({ outer })])).toEqual(['unknown-signer']);
    expect(judge([await request({ outer: { ...outer, sign: wrongly } }), ...chain])).toContain(
      'outer-signature-invalid',
    );
    expect(judge([await request({ key: { ...applicant, sign: (_, data) => outer.sign(data) } })])).toEqual([
      'signature-invalid',
    ]);
  });

  it('checks the hashes of descriptions and sector keys', () => {
    const termsOfUsage = { format: 'html', content: Buffer.from('<p>Terms</p>') } as const;
    const fields = {
      issuerName: 'Specimen DV',
      subjectName: 'Bürgerbüro',
      termsOfUsage,
      communicationCertificates: [Buffer.alloc(32)],
    };
    const [description, sector] = [cv.encodeCvDescription(fields), createSectorKey(key)];
    expect(cv.parseCvDescription(description)).toEqual(fields);
    const named = [pki.issueTerminal({ description, sectorKeys: [sector] }).certificate.der, dv.certificate.der];
    expect(judge([description, sector, ...named])).toEqual(['valid', 'valid', 'valid']);
    const others = [cv.encodeCvDescription({ ...fields, subjectName: 'Other' }), createSectorKey(key)];
    expect(judge([...others, ...named])).toEqual(['valid', 'hash-mismatch', 'hash-mismatch']);
  });
});

describe('a file', () => {
  const { der, content } = terminal.certificate;
  const pem = `-----BEGIN CERTIFICATE-----\r\n${der.toString('base64')}\r\n-----END CERTIFICATE-----\r\n`;

  it.each([
    ['PEM in UTF-16', Buffer.from(`\ufeff${pem}`, 'utf16le')],
    ['spaced hex', Buffer.from(toHex(der).replace(/../g, '$& '))],
    ['binary with a line end', Buffer.concat([der, Buffer.from('\r\n')])],
    ['the data of PSO:Verify Certificate', content],
  ])('is read from %s', (_, file) => {
    expect(cv.readCvFile(file)).toMatchObject([{ kind: 'certificate', der }]);
  });

  it('may be several objects, but not a part of one', () => {
    expect(cv.describeCvFile(Buffer.concat([root.der, der]))).toMatchObject({
      certificates: [{ role: 'cvca', selfSignature: 'valid' }, { holderReference: 'UTTERMIS00001' }],
    });
    expect(() => cv.describeCvFile(Buffer.concat([root.der, der.subarray(0, 50)]))).toThrow(/declares/);
    expect(cv.describeCvFile(fromHex('6708 020101 5F4302FFD8'))).toBeUndefined();
  });

  it.each(['pkcs8', 'sec1'] as const)('says that a %s key is encrypted', (type) => {
    const plain = createPrivateKey(terminal.privateKey.export({ type, format: 'pem' }));
    const file = plain.export({ type, format: 'pem', cipher: 'aes-128-cbc', passphrase: 'specimen' });
    expect(() => cv.readCvFile(Buffer.from(file))).toThrow(/encrypted/);
  });
});
