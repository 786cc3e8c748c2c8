// Cases in which one condition of a check decides, and no other check stands behind it.
import { describe, expect, it } from '@jest/globals';
import { decodeCbor, der, encodeCbor, parseCoseMac0 } from '#pki';
import { MDL_DOC_TYPE, MDL_NAME_SPACE } from '#protocols';
import { signer } from '../../../../pki/src/testing/builder.js';
import { RESPONSE_LIMITS, parseDeviceResponse } from '../response/parse.js';
import { at, eReaderKey, issuer, respond, sessionTranscript, trust, verify } from '../testing/presentation.js';
import { answerRequest } from './answer.js';
import { checkDeviceAuthentication } from './device-authentication.js';
import { differingElement } from './holders.js';
import { checkIssuerCountry } from './issuer-country.js';
import { examineIssuer, readSignerChain } from './issuer.js';
import { elementNames } from './outcome.js';
import { checkRequestedData } from './requested-data.js';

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
    ['from another namespace', disclosing([element('family_name', 'Doe', OTHER)]), wanting({ family_name: required })],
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
    const issuerAuth = { ...document.issuerAuth, unprotectedHeader: decodeCbor(encodeCbor(new Map([[33, raw]]))).map };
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
