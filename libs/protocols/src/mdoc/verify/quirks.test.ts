// What real issuers and wallets do that the standard does not foresee, and what no reader should have to take.
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { iso31662 } from 'iso-3166/2.js';
import {
  EncodedCbor,
  TaggedCbor,
  decodeCbor,
  embeddedCbor,
  encodeCbor,
  encodeCoseKey,
  fromHex,
  generateKeyPair,
  hash,
} from '#pki';
import { MDL_NAME_SPACE, describeMdocMessage } from '#protocols';
import {
  asking,
  at,
  edited,
  findings,
  issuer,
  later,
  licenceOf,
  present,
  respond,
  verify,
  warningsOf,
} from '../testing/presentation.js';
import { SUBDIVISION_NAMES } from './subdivisions.js';

const outcome = (result) => [...findings(result), ...warningsOf(result)];
const raw = (hex) => new EncodedCbor(fromHex(hex));
const tdate = (text) => new TaggedCbor(0, text);
const JPEG = fromHex('FFD8FFD9');
const jpeg = { mediaType: 'image/jpeg', base64: JPEG.toString('base64') };

/** A response whose one element is these bytes, under a digest of just them. */
function withItem(itemBytes, { signed = itemBytes, digestId = 7 } = {}) {
  const mdoc = issuer.issue({
    mso: { valueDigests: { [MDL_NAME_SPACE]: new Map([[digestId, hash('sha256', signed)]]) } },
  });
  const response = edited(
    respond(mdoc),
    ({ issuerSigned }) => (issuerSigned.nameSpaces = { [MDL_NAME_SPACE]: [new EncodedCbor(itemBytes)] }),
  );
  return verify(response, { request: asking({ family_name: {} }) });
}

describe('signed bytes', () => {
  const fields = { digestID: 7, random: Buffer.alloc(16), elementIdentifier: 'family_name', elementValue: 'Specimen' };
  const plain = encodeCbor(fields);
  const wrapped = (bytes) => encodeCbor(new TaggedCbor(24, bytes));
  const longHeader = Buffer.concat([fromHex('D818 5A000000'), Buffer.of(plain.length), plain]);

  it.each([
    ['a map length that is not the shortest', wrapped(Buffer.concat([fromHex('B90004'), plain.subarray(1)]))],
    ['a string length that is not the shortest', longHeader],
    ['an indefinite length', wrapped(Buffer.concat([fromHex('BF'), plain.subarray(1), fromHex('FF')]))],
    ['another order of keys', wrapped(encodeCbor(Object.fromEntries(Object.entries(fields).reverse())))],
    ['an unknown key', wrapped(encodeCbor({ ...fields, extra: [1] }))],
  ])('verify as received with %s', (_, bytes) => {
    const result = withItem(bytes);
    expect([outcome(result), licenceOf(result)]).toEqual([['valid'], { family_name: 'Specimen' }]);
  });

  it('are not encoded again: the digest covers the tag and the length', () => {
    for (const signed of [wrapped(plain), plain]) {
      expect(findings(withItem(longHeader, { signed }))).toContain('data-integrity failed hash-mismatch');
    }
  });

  it('may have their digestIDs as text in the MSO', () => {
    expect(outcome(withItem(wrapped(plain), { digestId: '7' }))).toEqual(['valid']);
  });

  it('that cannot be read are a forgery, unless the issuer signed them', () => {
    const twice = wrapped(
      Buffer.concat([fromHex('A5'), plain.subarray(1), encodeCbor('elementValue'), encodeCbor('Other')]),
    );
    expect(outcome(withItem(twice))).toEqual([
      'indeterminate',
      'requested-data indeterminate element-withheld',
      'element-undecodable',
    ]);
    expect(findings(withItem(twice, { signed: wrapped(plain) }))).toContain('data-integrity failed hash-mismatch');
  });
});

describe('COSE and the MSO', () => {
  const { certificate } = issuer.signer;
  const header = (...entries) => new Map(entries);
  it.each([
    [
      'x5chain as an array of one',
      ({ issuerSigned }) => (issuerSigned.issuerAuth[1] = header([33, [certificate]])),
      [],
    ],
    [
      'x5chain with the root',
      ({ issuerSigned }) => (issuerSigned.issuerAuth[1] = header([33, [certificate, issuer.iaca.certificate]])),
      [],
    ],
    [
      'x5chain with a further certificate that cannot be read',
      ({ issuerSigned }) => (issuerSigned.issuerAuth[1] = header([33, [certificate, fromHex('3000')]])),
      [],
    ],
    ['a kid', ({ issuerSigned }) => issuerSigned.issuerAuth[1].set(4, 'key-1'), []],
    [
      'an empty x5chain on the device signature',
      ({ deviceSigned }) => (deviceSigned.deviceAuth.deviceSignature[1] = header([33, []])),
      [],
    ],
    [
      'issuerAuth in tag 18',
      ({ issuerSigned }) => (issuerSigned.issuerAuth = new TaggedCbor(18, issuerSigned.issuerAuth)),
      ['cose-tagged'],
    ],
    [
      'null for what is absent',
      (document) => (Object.assign(document, { errors: null }).deviceSigned.deviceAuth.deviceMac = null),
      [],
    ],
    [
      'a MAC beside the signature',
      ({ deviceSigned }) => (deviceSigned.deviceAuth.deviceMac = [fromHex('A10105'), {}, null, Buffer.alloc(32)]),
      ['two-proofs'],
    ],
    [
      'unknown keys, and a later minor version',
      (document, response) => Object.assign(response, { version: '1.7', extra: (document.extra = 1) }),
      [],
    ],
    ['a zero-knowledge document beside it', (_, response) => (response.zkDocuments = [{}]), ['document-not-read']],
  ])('takes %s', (_, edit, warnings) => {
    expect(outcome(verify(edited(respond(issuer.issue()), edit)))).toEqual(['valid', ...warnings]);
  });

  it.each([
    ['microseconds', tdate('2026-05-20T10:00:00.123456Z')],
    ['nanoseconds', tdate('2026-05-20T10:00:00.123456789Z')],
    ['an offset', tdate('2026-05-20T12:00:00+02:00')],
    ['no tag', '2026-05-20T10:00:00Z'],
  ])('warns of times with %s', (_, time) => {
    expect(
      outcome(present({ mso: { validityInfo: { signed: time, validFrom: time, validUntil: later(60) } } })),
    ).toEqual(['valid', 'irregular-validity']);
  });

  it.each([new TaggedCbor(1004, '2026-07-01'), tdate('2026-02-30T00:00:00Z'), 0])(
    'does without an expectedUpdate that cannot be read, but not without a validUntil: case %#',
    (time) => {
      const validityInfo = { signed: at, validFrom: at, validUntil: later(60) };
      const issuing = (more) => present({ mso: { validityInfo: { ...validityInfo, ...more } } });
      expect(outcome(issuing({ expectedUpdate: time }))).toEqual(['valid', 'irregular-validity']);
      expect(() => issuing({ validUntil: time })).toThrow("the MSO's validUntil");
    },
  );

  it('warns of an MSO that is valid from before it was signed', () => {
    expect(outcome(present({ signed: at, validFrom: later(-60) }))).toEqual(['valid', 'irregular-validity']);
  });

  it.each([
    ['a kid as text', (key) => encodeCoseKey(key).set(2, 'device')],
    ['a compressed point', (key) => encodeCoseKey(key, { compressed: true })],
  ])('takes a device key with %s', (_, encode) => {
    const deviceKey = generateKeyPair('P-256');
    const mdoc = issuer.issue({ mso: { deviceKeyInfo: { deviceKey: encode(deviceKey.publicKey) } } });
    expect(outcome(verify(respond({ ...mdoc, deviceKey })))).toEqual(['valid']);
  });

  it('reads a Document or an IssuerSigned alone, which is never valid without a proof', () => {
    const [document] = decodeCbor(respond(issuer.issue())).map.get('documents').items;
    expect(outcome(verify(document.raw))).toEqual(['valid']);
    const issuerSigned = document.map.get('issuerSigned').raw;
    expect(outcome(verify(issuerSigned))).toEqual(['invalid', 'device-authentication failed proof-missing']);
    expect(verify(issuerSigned, { sessionTranscript: undefined }).verdict).toBe('indeterminate');
  });

  it('knows the states by their names in ISO 3166-2', () => {
    const states = iso31662.filter(({ code }) => /^(AU|CA|US)-/.test(code));
    expect(SUBDIVISION_NAMES).toEqual(Object.fromEntries(states.map(({ code, name }) => [code, name])));
  });
});

describe('element values', () => {
  const read = (id, value, nameSpace = MDL_NAME_SPACE) => {
    const request = asking({ family_name: {} }, { [nameSpace]: { [id]: {} } });
    const result = present(
      nameSpace === MDL_NAME_SPACE ? { elements: { [id]: value } } : { nameSpaces: { [nameSpace]: { [id]: value } } },
      { request },
    );
    return { result, value: result.data.documents[0].elements[nameSpace]?.[id] };
  };

  it.each([
    ['birth_date', new TaggedCbor(1004, '1980-01-01'), '1980-01-01', true],
    ['birth_date', '1980-01-01', '1980-01-01', false],
    ['birth_date', tdate('1980-01-01T00:00:00+10:00'), '1980-01-01', false],
    ['issue_date', tdate('2020-01-01T08:00:00Z'), '2020-01-01T08:00:00Z', true],
    ['issue_date', new TaggedCbor(1004, '2020-01-01'), '2020-01-01', true],
    ['portrait_capture_date', tdate('2020-01-01T08:00:00.5Z'), '2020-01-01T08:00:00.5Z', false],
    ['document_number', 123456789, '123456789', false],
    ['height', 180, 180, true],
    ['height', '180', 180, false],
    ['portrait', JPEG, jpeg, true],
    ['portrait', [255, 216, 255, 217], jpeg, false],
    ['portrait', [-1, -40, -1, -39], jpeg, false],
    ['portrait', JPEG.toString('base64url'), jpeg, false],
    ['signature_usual_mark', fromHex('00'), { mediaType: 'application/octet-stream', base64: 'AA==' }, false],
    ['biometric_template_face', fromHex('7F6100'), { mediaType: 'application/octet-stream', base64: 'f2EA' }, true],
    [
      'biometric_template_signature_sign',
      fromHex('7500'),
      { mediaType: 'application/octet-stream', base64: 'dQA=' },
      false,
    ],
    ['driving_privileges', [], [], true],
    [
      'driving_privileges',
      [{ vehicle_category_code: 'B', codes: [{ code: '71', sign: '=', value: 5 }], issue_date: null }],
      [{ vehicle_category_code: 'B', codes: [{ code: '71', sign: '=', value: '5' }] }],
      false,
    ],
  ])('gives %s its type: case %#', (id, given, expected, exact) => {
    const { result, value } = read(id, given);
    expect([value, outcome(result)]).toEqual([expected, exact ? ['valid'] : ['valid', 'irregular-element']]);
  });

  it.each([
    ['birth_date', '31/01/1980'],
    ['birth_date', new TaggedCbor(1004, '1981-02-29')],
    ['height', -1],
    ['given_name', null],
    ['portrait', Buffer.alloc(0)],
    ['portrait', [256]],
    ['driving_privileges', [{ codes: [] }]],
  ])('keeps a %s that is authentic, but of no use, apart: case %#', (id, given) => {
    const { result, value } = read(id, given);
    expect([value, ...outcome(result)]).toEqual([
      undefined,
      'indeterminate',
      'requested-data indeterminate element-unusable',
      'element-mistyped',
    ]);
    expect(result.data.documents[0].mistypedElements[MDL_NAME_SPACE]).toHaveProperty(id);
  });

  it.each([
    [
      [{ domestic_vehicle_class: { issue_date: new TaggedCbor(1004, '2020-01-01') } }],
      [{ domestic_vehicle_class: { issue_date: '2020-01-01' } }],
    ],
    [2n ** 63n, '9223372036854775808'],
    [raw('F97E00'), 'NaN'],
    [
      new Map([
        [1, 'a'],
        ['1', 'b'],
      ]),
      [
        ['1', 'a'],
        ['1', 'b'],
      ],
    ],
    [new Map([['__proto__', { polluted: true }]]), JSON.parse('{"__proto__":{"polluted":true}}')],
  ])("gives a domestic namespace's value as plain JSON: case %#", (given, expected) => {
    const { result, value } = read('DHS_compliance', given, 'org.iso.18013.5.1.aamva');
    expect([JSON.stringify(value), ...outcome(result)]).toEqual([JSON.stringify(expected), 'valid']);
  });

  it.each(['__proto__', 'constructor'])('keeps a namespace and an element that are named %s', (name) => {
    const nameSpaces = { [name]: { [name]: 'a', polluted: 'b' } };
    const behaviour = { volunteer: [name, 'polluted'] };
    const response = respond(issuer.issue({ nameSpaces }), { behaviour });
    const { elements } = verify(response, { request: undefined }).data.documents[0];
    expect(Object.entries(JSON.parse(JSON.stringify(elements)))).toContainEqual([name, nameSpaces[name]]);
    expect([{}.polluted, Object.polluted]).toEqual([undefined, undefined]);
  });
});

it('knows the encrypted answer of org-iso-mdoc for what it is', () => {
  const answer = encodeCbor(['dcapi', { enc: Buffer.alloc(65), cipherText: Buffer.alloc(40) }]);
  expect(describeMdocMessage(answer)).toEqual({ type: 'mdoc-encrypted-response', cipherTextBytes: 40 });
});

describe('malformed responses', () => {
  const genuine = respond(issuer.issue());
  const nested = Buffer.concat([Buffer.alloc(100_000, 0x81), Buffer.of(0)]);
  const withItems = (items) =>
    edited(genuine, ({ issuerSigned }) => (issuerSigned.nameSpaces = { [MDL_NAME_SPACE]: items }));
  const element = (elementValue) =>
    embeddedCbor({ digestID: 0, random: Buffer.alloc(16), elementIdentifier: 'x', elementValue });
  const zeros = new EncodedCbor(Buffer.concat([fromHex('99FFFF'), Buffer.alloc(0xffff)]));

  it.each([
    ['no bytes', () => Buffer.alloc(0), /ends inside/],
    ['deep nesting', () => nested, /nested more than 32/],
    ['deep nesting in an element', () => withItems([new TaggedCbor(24, nested)]), /nested more than 32/],
    ['a huge declared length', () => fromHex('A1 61 61 5B 7FFFFFFFFFFFFFFF'), /declares a length/],
    ['a huge declared count', () => fromHex('BA FFFFFFFF'), /declares a length/],
    [
      'a key twice',
      () => Buffer.concat([fromHex('A4'), genuine.subarray(1), encodeCbor('status'), Buffer.of(0)]),
      /same key twice/,
    ],
    ['trailing bytes', () => Buffer.concat([genuine, Buffer.of(0)]), /1 bytes follow/],
    ['a cut', () => genuine.subarray(0, -20), /declares a length|ends inside/],
    ...[27, 28, 29, 258, 259, 0xdfff].map((tag) => [
      `tag ${tag}`,
      () => edited(genuine, (_, all) => (all.x = new TaggedCbor(tag, []))),
      /extension/,
    ]),
    ['more than 4 MiB', () => Buffer.alloc(4 * 2 ** 20 + 1), /longer than 4194304/],
    [
      '17 documents',
      () => edited(genuine, (one, all) => (all.documents = Array(17).fill(one))),
      /more than 16 documents/,
    ],
    ['17 documents in a session', () => Array(17).fill(genuine), /more than 16 responses/],
    ['513 elements', () => withItems(Array(513).fill(element(0))), /more than 512 elements/],
    [
      'many items, spread over elements',
      () => withItems(Array(50).fill(element(zeros))),
      /more than 200000 CBOR items/,
    ],
    ['version 2', () => encodeCbor({ version: '2.0', status: 0 }), /version of the DeviceResponse is not 1.x/],
    ['an MSO of version 2', () => respond(issuer.issue({ mso: { version: '2.0' } })), /version of the MSO/],
    [
      'an MSO without an end',
      () => respond(issuer.issue({ mso: { validityInfo: { signed: at, validFrom: at } } })),
      /validUntil is missing/,
    ],
    ['a request', () => encodeCbor({ version: '1.0', docRequests: [] }), /is a DeviceRequest/],
    ['a session message', () => encodeCbor({ data: Buffer.alloc(40) }), /still encrypted/],
  ])('refuses %s', (_, bytes, message) => {
    expect(() => verify(bytes())).toThrow(
      expect.objectContaining({ name: 'FormatError', message: expect.stringMatching(message) }),
    );
  });

  it('gives a finding or a FormatError for any value in any place', () => {
    const junk = fc.constantFrom(
      null,
      0,
      -1,
      '',
      'x',
      true,
      [],
      {},
      [[]],
      Buffer.alloc(0),
      Buffer.of(0xa0),
      new TaggedCbor(24, Buffer.of(0)),
      { a: { b: 1 } },
    );
    const places = (node) =>
      Array.isArray(node) || node.constructor === Object
        ? Object.keys(node).flatMap((key) => [[node, key], ...places(node[key])])
        : [];
    fc.assert(
      fc.property(fc.nat(), junk, (index, value) => {
        const bytes = edited(genuine, (_, all) => {
          const [parent, key] = places(all)[index % places(all).length];
          parent[key] = value;
        });
        for (const run of [verify, describeMdocMessage]) {
          try {
            JSON.stringify(run(bytes));
          } catch (error) {
            expect(error.name).toBe('FormatError');
          }
        }
      }),
      { numRuns: 300 },
    );
  });
});
