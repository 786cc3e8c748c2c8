import { describe, expect, it } from '@jest/globals';
import {
  EncodedCbor,
  KEY_AGREEMENT_CURVES,
  SIGNATURE_CURVES,
  TaggedCbor,
  TrustStore,
  coseKeySpki,
  decodeCbor,
  der,
  embeddedCbor,
  encodeCbor,
  encodeCoseKey,
  generateKeyPair,
  parseCoseMac0,
  parseCrl,
} from '#pki';
import { MDL_DOC_TYPE, MDL_NAME_SPACE } from '#protocols';
import { coseSignerOf, createMdocIssuer } from '#specimens';
import { signer } from '../../../../pki/src/testing/builder.js';
import { RESPONSE_LIMITS, parseDeviceResponse } from '../response/parse.js';
import {
  asking,
  at,
  eReaderKey,
  edited,
  findings,
  issuer,
  later,
  licenceOf,
  present,
  respond,
  sessionTranscript,
  trust,
  verify,
  warningsOf,
} from '../testing/presentation.js';
import { answerRequest } from './answer.js';
import { checkDeviceAuthentication } from './device-authentication.js';
import { differingElement } from './holders.js';
import { checkIssuerCountry } from './issuer-country.js';
import { examineIssuer, readSignerChain } from './issuer.js';
import { elementNames } from './outcome.js';
import { checkRequestedData } from './requested-data.js';

const DOMESTIC = `${MDL_NAME_SPACE}.UT`;
const DAY = 86_400;
const failures = (result) => findings(result).filter((line) => !line.includes(' indeterminate '));
const fullDate = (day) => new TaggedCbor(1004, day);

describe('a genuine licence', () => {
  it.each(SIGNATURE_CURVES)('is valid with its signer and its device on %s', (curve) => {
    const result = present({ deviceCurve: curve }, { by: createMdocIssuer({ at, curve }) });
    expect([...findings(result), ...warningsOf(result)]).toEqual(['valid']);
    expect(result.data.documents[0]).toMatchObject({ issuerAuthenticated: true, deviceAuthentication: 'signature' });
  });

  it.each(KEY_AGREEMENT_CURVES)('is valid with a MAC on %s', (curve) => {
    const result = present(
      { deviceCurve: curve },
      { behaviour: { authentication: 'mac' }, eReaderKey: generateKeyPair(curve) },
    );
    expect(findings(result)).toEqual(['valid']);
    expect(result.data.documents[0].deviceAuthentication).toBe('mac');
  });

  it.each(['SHA-256', 'SHA-384', 'SHA-512'])('is valid with %s digests', (digestAlgorithm) => {
    expect(findings(present({ digestAlgorithm }))).toEqual(['valid']);
  });
});

describe.each(['signature', 'mac'])('a forgery with a device %s', (authentication) => {
  it.each([
    ['changed-value', 'data-integrity failed hash-mismatch'],
    ['moved-element', 'data-integrity failed element-not-signed'],
    ['duplicate-element', 'data-integrity failed duplicate-element'],
    ['swapped-doctype', 'data-integrity failed doctype-mismatch'],
    ['forged-mso', 'issuer-signature failed bad-signature'],
    ['wrong-algorithm', 'issuer-signature failed algorithm-key-mismatch'],
    ['other-session', 'device-authentication failed proof-wrong'],
    ['other-device-key', 'device-authentication failed proof-wrong'],
    ['unauthorized-device-data', 'device-authentication failed element-not-authorized'],
    ['reader-signer', 'issuer-chain failed wrong-extended-key-usage'],
    ['vical-signer', 'issuer-chain failed wrong-extended-key-usage'],
    ['other-state-signer', 'issuer-chain failed state-mismatch'],
    ['other-state-data', 'issuer-country failed jurisdiction-mismatch'],
    ['other-country-data', 'issuer-country failed country-mismatch'],
  ])('%s fails one check alone: %s', (forgery, failure) => {
    expect(failures(present({ forgery }, { behaviour: { authentication } }))).toEqual(['invalid', failure]);
  });
});

describe('issuer data authentication', () => {
  it.each(['changed-value', 'moved-element', 'duplicate-element'])(
    'does not give out the element of a %s',
    (forgery) => {
      const { elements } = verify(respond(issuer.issue({ forgery })), { request: undefined }).data.documents[0];
      expect(JSON.stringify(elements)).toMatch(/family_name/);
      expect(JSON.stringify(elements)).not.toMatch(/birth_date/);
    },
  );

  it('catches an element that takes the digestID of one in another namespace', () => {
    const mdoc = issuer.issue({ nameSpaces: { [DOMESTIC]: { family_name: 'Alias' } } });
    const genuine = mdoc.items.find(({ identifier }) => identifier === 'family_name');
    const alias = { ...mdoc.items.at(-1), nameSpace: MDL_NAME_SPACE, digestId: genuine.digestId };
    const items = mdoc.items.map((item) => (item === genuine ? alias : item));
    expect(failures(verify(respond({ ...mdoc, items })))).toEqual(['invalid', 'data-integrity failed hash-mismatch']);
  });

  it.each([
    ['no anchor', { anchors: [] }, 'unknown-issuer'],
    ['an anchor for passports', { anchors: [{ ...issuer.trust().anchors[0], purpose: 'csca' }] }, 'unknown-issuer'],
    ['an anchor for readers', { anchors: [{ ...issuer.trust().anchors[0], purpose: 'reader-ca' }] }, 'unknown-issuer'],
    [
      'an IACA for another docType',
      { anchors: [{ ...issuer.trust().anchors[0], docTypes: ['org.example.vehicle'] }] },
      'anchor-out-of-scope',
    ],
  ])('is indeterminate with %s, though the root is in the message', (_, material, reason) => {
    const signer = { ...coseSignerOf(issuer.signer), chain: [issuer.signer.certificate, issuer.iaca.certificate] };
    const result = present({ signer }, { trust: new TrustStore(material) });
    expect(findings(result).slice(0, 2)).toEqual(['indeterminate', `issuer-chain indeterminate ${reason}`]);
    expect(result.data.documents[0].issuerAuthenticated).toBe(false);
  });

  it('takes an IACA that is trusted for this docType', () => {
    const anchors = [{ ...issuer.trust().anchors[0], docTypes: [MDL_DOC_TYPE] }];
    expect(present({}, { trust: new TrustStore({ anchors }) }).verdict).toBe('valid');
  });

  it('says so when the IACA itself has signed, which B.1.4 does not foresee', () => {
    const result = present({ signer: coseSignerOf(issuer.iaca) });
    expect([result.verdict, result.warnings.map(({ code }) => code)]).toEqual(['valid', ['signer-is-anchor']]);
  });

  it('fails a revoked signer', () => {
    const trust = new TrustStore({ ...issuer.trust(), crls: [parseCrl(issuer.crl({ revoked: [issuer.signer] }))] });
    expect(findings(present({}, { trust }))).toEqual(['invalid', 'revocation failed signer-revoked']);
  });

  it.each([
    [
      { signer: { ...coseSignerOf(issuer.signer), chain: [] } },
      'indeterminate',
      'issuer-chain indeterminate signer-not-found',
    ],
    [
      { signer: { ...coseSignerOf(issuer.signer), chain: [Buffer.from('junk')] } },
      'invalid',
      'issuer-chain failed malformed-certificate',
    ],
    [
      { signer: { ...coseSignerOf(issuer.signer), chain: [Buffer.from('junk'), issuer.signer.certificate] } },
      'invalid',
      'issuer-chain failed malformed-certificate',
    ],
    [
      { signer: { ...coseSignerOf(issuer.signer), algorithm: 5 } },
      'indeterminate',
      'issuer-signature indeterminate unsupported-algorithm',
    ],
    [{ mso: { digestAlgorithm: 'SHA-1' } }, 'indeterminate', 'data-integrity indeterminate unsupported-algorithm'],
  ])('never passes what it cannot check: case %#', (options, verdict, finding) => {
    expect(findings(present(options))).toEqual(expect.arrayContaining([verdict, finding]));
  });
});

describe('validity', () => {
  const { notBefore } = issuer.signer;
  it.each([
    [{ validFrom: at }, []],
    [{ validFrom: later(1) }, ['failed mso-not-yet-valid']],
    [{ validUntil: at }, []],
    [{ validUntil: later(-1) }, ['failed mso-expired']],
    [{ signed: notBefore }, []],
    [{ signed: new Date(notBefore.getTime() - 1000) }, ['failed signed-outside-validity']],
    [{ signed: later(366 * DAY) }, ['failed signed-outside-validity']],
    [{ validUntil: later(3000 * DAY) }, []],
    [{ elements: { expiry_date: at } }, []],
    [{ elements: { expiry_date: later(-1) } }, ['failed document-expired']],
    [{ elements: { expiry_date: fullDate('2026-06-01') } }, []],
    [{ elements: { expiry_date: fullDate('2026-05-31') } }, ['failed document-expired']],
    [{ elements: { expiry_date: fullDate('2020-01-01') } }, ['indeterminate signed-after-expiry']],
  ])('judges %j', (options, expected) => {
    expect(findings(present(options)).slice(1)).toEqual(expected.map((line) => `validity ${line}`));
  });

  it('keeps a licence valid while its last day lasts anywhere', () => {
    expect(present({ elements: { expiry_date: fullDate('2026-05-31') } }, { at: later(-1) }).verdict).toBe('valid');
  });

  it('does not pass an expiry that is no date', () => {
    expect(findings(present({ elements: { expiry_date: fullDate('2030-02-30') } }))).toContain(
      'validity indeterminate expiry-unreadable',
    );
  });

  it('refuses an invalid Date, with which no comparison would fail', () => {
    expect(() => present({ signer: { ...coseSignerOf(issuer.signer), chain: [] } }, { at: new Date(NaN) })).toThrow(
      /invalid Date/,
    );
  });
});

describe('issuing_jurisdiction', () => {
  it.each([
    ['US-GA', 'US-GA', []],
    ['LA', 'US-LA', []],
    ['Colorado', 'US-CO', []],
    ['New York', 'New York', []],
    ['US-NY', 'new york', []],
    [null, 'US-TX', []],
    ['Colorado', 'US-GA', ['failed jurisdiction-mismatch']],
    ['LA', 'US-GA', ['failed jurisdiction-mismatch']],
    ['WA', 'AU-WA', ['failed jurisdiction-mismatch']],
    [null, 'CA-ON', ['failed jurisdiction-mismatch']],
    ['Atlantis', 'US-GA', ['indeterminate jurisdiction-unconfirmed']],
  ])('of a signer in %s, given as %s', (state, issuing_jurisdiction, expected) => {
    const result = present(
      { elements: { issuing_jurisdiction } },
      { by: createMdocIssuer({ at, country: 'US', state }) },
    );
    expect(findings(result).slice(1)).toEqual(expected.map((line) => `issuer-country ${line}`));
  });

  it("is held to the IACA's state when the signer names none", () => {
    const signer = coseSignerOf(issuer.issueSigner({ subject: { C: 'UT', CN: 'Stateless' } }));
    expect(findings(present({ signer, elements: { issuing_jurisdiction: 'UT-SO' } }))).toContain(
      'issuer-country failed jurisdiction-mismatch',
    );
  });
});

describe('mdoc authentication', () => {
  const deviceElements = { [DOMESTIC]: { seat: '12A' } };
  const request = asking({ family_name: {} }, { [DOMESTIC]: { seat: {} } });
  it.each([
    [{ nameSpaces: [DOMESTIC] }, true],
    [{ dataElements: { [DOMESTIC]: ['seat'] } }, true],
    [{ nameSpaces: [MDL_NAME_SPACE] }, false],
    [{ dataElements: { [DOMESTIC]: ['gate'] } }, false],
    [{ dataElements: { [MDL_NAME_SPACE]: ['seat'] } }, false],
  ])('with the authorizations %j', (keyAuthorizations, authorized) => {
    const result = present({ deviceElements, keyAuthorizations }, { request });
    expect(failures(result)).toEqual(
      authorized ? ['valid'] : ['invalid', 'device-authentication failed element-not-authorized'],
    );
    expect(result.data.documents[0].deviceElements).toEqual(authorized ? deviceElements : undefined);
  });

  it('never lets the device speak for an element of Table 5, or for an age', () => {
    const options = {
      age: 17,
      keyAuthorizations: { nameSpaces: [MDL_NAME_SPACE] },
      deviceElements: { [MDL_NAME_SPACE]: { age_over_18: true, family_name: 'Alias' } },
    };
    for (const element of ['age_over_18', 'family_name']) {
      const result = present(options, {
        request: asking({ [element]: {}, portrait: {} }),
        behaviour: { withhold: [element] },
      });
      expect(findings(result)).toEqual(['indeterminate', 'requested-data indeterminate element-withheld']);
      expect(Object.keys(licenceOf(result))).toEqual(['portrait']);
      expect(result.data.documents[0].deviceElements).toBeUndefined();
    }
  });

  it('covers what the device signed, and gives none of it out unproven', () => {
    const response = respond(issuer.issue({ deviceElements, keyAuthorizations: { nameSpaces: [DOMESTIC] } }), {
      request,
    });
    const changed = edited(
      response,
      ({ deviceSigned }) => (deviceSigned.nameSpaces = embeddedCbor({ [DOMESTIC]: { seat: '1A' } })),
    );
    expect(failures(verify(changed, { request }))).toEqual(['invalid', 'device-authentication failed proof-wrong']);
    expect(
      verify(response, { request, sessionTranscript: undefined }).data.documents[0].deviceElements,
    ).toBeUndefined();
  });

  it.each([
    ['deviceSigned', (document) => delete document.deviceSigned],
    ['its proof', (document) => (document.deviceSigned.deviceAuth = {})],
  ])('fails a document without %s', (_, strip) => {
    expect(findings(verify(edited(respond(issuer.issue()), strip)))).toEqual([
      'invalid',
      'device-authentication failed proof-missing',
    ]);
  });

  it("does not believe an attached payload, which is another session's", () => {
    const recordedTranscript = encodeCbor([null, null, 'recorded']);
    const response = edited(respond({ ...issuer.issue(), recordedTranscript }), ({ deviceSigned }) => {
      const signed = [
        'DeviceAuthentication',
        new EncodedCbor(recordedTranscript),
        MDL_DOC_TYPE,
        deviceSigned.nameSpaces,
      ];
      deviceSigned.deviceAuth.deviceSignature[2] = encodeCbor(embeddedCbor(signed));
    });
    expect(findings(verify(response, { sessionTranscript: recordedTranscript }))).toEqual(['valid']);
    expect(findings(verify(response))).toEqual(['invalid', 'device-authentication failed proof-wrong']);
  });

  const offCurve = encodeCoseKey({ curve: 'P-256', x: Buffer.alloc(32, 1), y: Buffer.alloc(32, 2) });
  it.each([
    [
      'a P-384 key under ES256',
      encodeCoseKey(generateKeyPair('P-384').publicKey),
      'signature',
      'failed algorithm-key-mismatch',
    ],
    [
      'an X25519 key that signs',
      encodeCoseKey(generateKeyPair('X25519').publicKey),
      'signature',
      'failed algorithm-key-mismatch',
    ],
    [
      "a MAC on another curve than the reader's",
      encodeCoseKey(generateKeyPair('P-384').publicKey),
      'mac',
      'failed algorithm-key-mismatch',
    ],
    ['a key that is not on its curve', offCurve, 'mac', 'failed malformed-key'],
    ['no key', undefined, 'signature', 'failed malformed-key'],
    ['secp256k1', new Map([...offCurve, [-1, 8]]), 'signature', 'indeterminate proof-unsupported'],
  ])('does not pass %s', (_, deviceKey, authentication, outcome) => {
    const result = present({ mso: { deviceKeyInfo: { deviceKey } } }, { behaviour: { authentication } });
    expect(findings(result).slice(1)).toEqual([`device-authentication ${outcome}`]);
  });

  it('takes the key from the MSO alone', () => {
    const thief = generateKeyPair('P-256');
    const chain = [
      issuer.issueSigner({ key: { type: 'ec', privateKey: thief.privateKey, spki: coseKeySpki(thief.publicKey) } })
        .certificate,
    ];
    const response = edited(respond({ ...issuer.issue(), deviceKey: thief }), ({ deviceSigned }) => {
      deviceSigned.deviceAuth.deviceSignature[1] = new Map([[33, chain]]);
    });
    expect(findings(verify(response))).toEqual(['invalid', 'device-authentication failed proof-wrong']);
  });
});

// Cases in which one condition of a check decides, and no other check stands behind it.
describe('a condition that decides alone:', () => {
  const OTHER = 'org.example';
  const told = ({ status, reason }) => (reason ? `${status} ${reason}` : status);
  const element = (identifier, value, nameSpace = MDL_NAME_SPACE) => ({ nameSpace, identifier, value });
  const disclosing = (elements, more = {}) => ({
    docType: MDL_DOC_TYPE,
    credential: Buffer.of(1),
    elements,
    mistyped: [],
    deviceElements: [],
    errors: [],
    ...more,
  });
  const wanting = (elements, nameSpace = MDL_NAME_SPACE, docType = MDL_DOC_TYPE) => ({
    docType,
    nameSpaces: { [nameSpace]: elements },
  });
  const required = { required: true };

  const response = respond(issuer.issue());
  const [document] = parseDeviceResponse(response).documents;

  describe('an answer', () => {
    const member = element('member', true, OTHER);

    it.each([
      [
        'from another namespace',
        disclosing([element('family_name', 'Doe', OTHER)]),
        wanting({ family_name: required }),
      ],
      [
        'on age, from another namespace',
        disclosing([element('age_over_21', true, OTHER)]),
        wanting({ age_over_18: required }),
      ],
      [
        'of the device, on a value that decides',
        disclosing([], { deviceElements: [member] }),
        wanting({ member: { ...required, mustBe: true } }, OTHER),
      ],
      [
        'that leaves out an optional value that decides',
        disclosing([element('sex', 1)]),
        wanting({ sex: {}, age_over_18: { mustBe: true } }),
      ],
    ])('%s does not count', (_, disclosure, request) => {
      expect(told(answerRequest(disclosure, request).outcome)).toBe('indeterminate element-withheld');
    });

    it('keeps no mistyped element, and no error, that was not asked for', () => {
      const unasked = { mistyped: [element('height', 'tall')], errors: [element('weight', 0)] };
      expect(answerRequest(disclosing([element('sex', 1)], unasked), wanting({ sex: required })).document).toEqual({
        docType: MDL_DOC_TYPE,
        elements: { [MDL_NAME_SPACE]: { sex: 1 } },
      });
    });
  });

  describe('documents of two types', () => {
    const request = { documents: [wanting({ sex: required }), wanting({ member: required }, OTHER, OTHER)] };

    it('do not make up for each other', () => {
      const disclosures = [
        disclosing([element('sex', 1), element('member', true, OTHER)]),
        disclosing([], { docType: OTHER }),
      ];
      expect(told(checkRequestedData([], disclosures, request).outcome)).toBe('indeterminate element-withheld');
    });

    it('do not hide that two of one type differ in name', () => {
      const named = (name, docType) => disclosing([element('family_name', name)], { docType });
      expect(differingElement([named('Doe', 'a'), named('Roe', 'a'), named('Doe', 'b')])).toBe('family_name');
    });

    it('agree if they share one value', () => {
      const born = (...days) => disclosing(days.map((day) => element('birth_date', day)));
      expect(differingElement([born('1990-01-01', '1990-01-02'), born('1990-01-01')])).toBeUndefined();
    });
  });

  it.each(
    [
      [element('issuing_country', ' us '), 'passed'],
      [element('issuing_country', 840), 'indeterminate country-unconfirmed'],
      [element('issuing_country', 'US', OTHER), 'passed'],
      [element('issuing_jurisdiction', 'US-GA'), 'passed'],
      [element('issuing_jurisdiction', 'US-GA, or Ohio'), 'indeterminate jurisdiction-unconfirmed'],
      [element('issuing_jurisdiction', 'Not US-GA'), 'indeterminate jurisdiction-unconfirmed'],
      [element('issuing_jurisdiction', 'Atlantis'), 'passed', 'ATLANTIS'],
      [element('issuing_jurisdiction', 'Lemuria'), 'indeterminate jurisdiction-unconfirmed', 'Atlantis'],
    ].map(([claim, want, state = 'GA']) => [claim, state, want]),
  )('%j, from a signer of %s, is %s', (claim, state, want) => {
    const subject = { country: 'US', attributes: [{ oid: '2.5.4.8', value: state }] };
    expect(told(checkIssuerCountry({ typed: [claim], mistyped: [] }, { signer: { subject } }))).toBe(want);
  });

  describe("the signer's certificate", () => {
    const P_256 = der.sequence(der.oid('1.2.840.10045.2.1'), der.oid('1.2.840.10045.3.1.7'));

    it.each([
      ['an unknown kind of key', der.sequence(der.oid('1.2.3')), 'indeterminate unsupported-algorithm'],
      ['a key that is not on its curve', P_256, 'failed malformed-key'],
    ])('with %s', (_, algorithm, want) => {
      const { raw } = signer(undefined, { spki: der.sequence(algorithm, der.bits(Buffer.alloc(65, 4))) }).certificate;
      const issuerAuth = {
        ...document.issuerAuth,
        unprotectedHeader: decodeCbor(encodeCbor(new Map([[33, raw]]))).map,
      };
      expect(told(examineIssuer({ ...document, issuerAuth }, { trust, at }).signature)).toBe(want);
    });

    it('comes with those of its chain that can be read', () => {
      const files = [issuer.signer.certificate, issuer.iaca.certificate];
      expect(readSignerChain([files[0], Buffer.of(0), files[1]]).map(({ raw }) => raw.toString('hex'))).toEqual(
        files.map((file) => file.toString('hex')),
      );
    });
  });

  it("takes no device's proof that has an unknown critical parameter", () => {
    const header = encodeCbor(
      new Map([
        [1, 5],
        [2, [99]],
      ]),
    );
    const mac = parseCoseMac0(decodeCbor(encodeCbor([header, new Map(), null, Buffer.alloc(32)])));
    const deviceSigned = { ...document.deviceSigned, signature: undefined, mac };
    const found = checkDeviceAuthentication({ ...document, deviceSigned }, { sessionTranscript, eReaderKey });
    expect(told(found)).toBe('indeterminate proof-unsupported');
  });

  it('names no age and no unknown element in a message, which goes to the audit log', () => {
    const elements = ['sex', 'age_over_65', 'Jane Doe'].map((identifier) => ({ identifier }));
    expect(elementNames(elements)).toBe('sex, age_over_NN, another element');
  });

  describe('a session', () => {
    const empty = encodeCbor({ version: '1.0', status: 0 });

    it('has a limited number of responses', () => {
      expect(verify(Array(RESPONSE_LIMITS.maxDocuments).fill(empty)).verdict).toBe('indeterminate');
      expect(() => verify(Array(RESPONSE_LIMITS.maxDocuments + 1).fill(empty))).toThrow('more than');
    });

    it('has a transcript that can be read, even with no document', () => {
      expect(() => verify(empty, { sessionTranscript: Buffer.of(0xff) })).toThrow(
        expect.objectContaining({ name: 'FormatError' }),
      );
    });
  });
});
