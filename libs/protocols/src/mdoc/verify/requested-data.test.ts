import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { TrustStore, encodeCbor } from '#pki';
import {
  MDL_DOC_TYPE,
  MDL_NAME_SPACE,
  REQUEST_PROFILES,
  mergeRetention,
  parseRequestProfile,
  splitByRetention,
} from '#protocols';
import { createMdocIssuer } from '#specimens';
import {
  asking,
  at,
  edited,
  findings,
  identity,
  issuer,
  licenceOf,
  present,
  respond,
  verify,
  warningsOf,
} from '../testing/presentation.js';

const undecided = (reason) => ['indeterminate', `requested-data indeterminate ${reason}`];
const over18 = REQUEST_PROFILES['age-over-18'];

describe('elements', () => {
  const required = Object.entries(identity.documents[0].nameSpaces[MDL_NAME_SPACE]).flatMap(([id, one]) =>
    one.required ? id : [],
  );
  it.each(required.flatMap((id) => [true, false].map((reportErrors) => [id, reportErrors])))(
    'is never valid without %s (errors reported: %s)',
    (id, reportErrors) => {
      const result = present({}, { behaviour: { withhold: [id], reportErrors } });
      expect(findings(result)).toEqual(undecided('element-withheld'));
      const { missing, errors } = result.data.documents[0];
      expect({ missing, errors }).toEqual({
        missing: { [MDL_NAME_SPACE]: [id] },
        errors: reportErrors ? { [MDL_NAME_SPACE]: { [id]: 0 } } : undefined,
      });
    },
  );

  it('is valid without an optional one', () => {
    expect(findings(present({}, { behaviour: { withhold: ['issuing_jurisdiction'] } }))).toEqual(['valid']);
  });

  it('drops what was not asked for, but still holds it against the document', () => {
    const behaviour = { volunteer: ['resident_address', 'age_over_65', 'issuing_country'] };
    const result = present({}, { request: over18, behaviour });
    expect([...findings(result), ...warningsOf(result)]).toEqual(['valid', 'element-not-requested']);
    expect(JSON.stringify(result)).not.toMatch(/resident_address|Specimen Street|age_over_65/);
    expect(present({ forgery: 'other-country-data' }, { request: over18, behaviour }).verdict).toBe('invalid');
  });

  it('is not valid when nothing is disclosed, with or without a request', () => {
    const request = asking({ nationality: { required: false } });
    const response = respond(issuer.issue(), { request });
    expect(findings(verify(response, { request }))).toEqual(undecided('no-elements'));
    expect(findings(verify(response, { request: undefined }))).toEqual(undecided('no-elements'));
  });

  it('holds an element to the value that the profile asks for', () => {
    expect(present({}, { request: asking({ issuing_country: { mustBe: 'UT' } }) }).verdict).toBe('valid');
    expect(findings(present({}, { request: asking({ issuing_country: { mustBe: 'US' } }) }))).toEqual([
      'invalid',
      'requested-data failed value-not-accepted',
    ]);
  });

  it('puts nothing of the holder in a check or a warning', () => {
    const secret = 'Zz9 secret';
    const options = {
      elements: { family_name: secret, height: secret, [secret]: 1 },
      deviceElements: { [secret]: { [secret]: secret } },
      forgery: 'changed-value',
    };
    const { checks, warnings } = present(options, { behaviour: { volunteer: ['height', secret] } });
    expect(warnings).toHaveLength(2);
    const ofTheDocument = checks.filter(({ id }) => id !== 'revocation');
    expect(JSON.stringify([ofTheDocument, warnings])).not.toMatch(/secret|\d{4}-\d\d-\d\d/);
  });
});

describe('age attestations', () => {
  // ISO 18013-5 Table D.1. The licence has age_over_21 and age_over_60; the columns are holders of 19, 21, 30, 60 and 64.
  const HOLDERS = [19, 21, 30, 60, 64];
  it.each([
    [[18, 19, 20], '- 21T 21T 21T 21T'],
    [[21], '21F 21T 21T 21T 21T'],
    [[25, 30, 50], '21F - - 60T 60T'],
    [[60], '60F 60F 60F 60T 60T'],
    [[63, 64, 65], '60F 60F 60F - -'],
  ])('answers %j as Table D.1 does', (ages, row) => {
    const licences = HOLDERS.map((age) => issuer.issue({ age, attestedAges: [21, 60] }));
    for (const asked of ages) {
      const request = asking({ [`age_over_${asked}`]: {}, family_name: {} });
      // First the wallet chooses; then it returns both, and the reader does.
      for (const volunteer of [[], ['age_over_21', 'age_over_60']]) {
        const cells = licences.map((licence) => {
          const result = verify(respond(licence, { request, behaviour: { volunteer } }), { request });
          const [[id, over] = [], ...others] = Object.entries(licenceOf(result)).filter(
            ([name]) => name !== 'family_name',
          );
          expect([others, result.data.documents[0].ageOver?.[asked], result.verdict]).toEqual([
            [],
            over,
            id ? 'valid' : 'indeterminate',
          ]);
          return id ? `${id.slice(-2)}${over ? 'T' : 'F'}` : '-';
        });
        expect(cells.join(' ')).toBe(row);
      }
    }
  });

  it.each([
    ['age-over-18', 17, 'invalid'],
    ['age-over-18', 18, 'valid'],
    ['age-over-21', 20, 'invalid'],
    ['age-over-21', 21, 'valid'],
  ])('%s at %i is %s', (name, age, verdict) => {
    expect(findings(present({ age }, { request: REQUEST_PROFILES[name] }))).toEqual(
      verdict === 'valid' ? [verdict] : [verdict, 'requested-data failed value-not-accepted'],
    );
  });

  it('does not take "over 18" for an answer to 21', () => {
    const behaviour = { withhold: ['age_over_21'], volunteer: ['age_over_18'] };
    expect(findings(present({ age: 19 }, { request: REQUEST_PROFILES['age-over-21'], behaviour }))).toEqual(
      undecided('element-withheld'),
    );
  });

  it.each([
    ['text', { attestedAges: [], elements: { age_over_18: 'false' } }],
    ['a contradiction', { attestedAges: [], elements: { age_over_18: false, age_over_21: true } }],
  ])('does not take %s for an answer', (_, options) => {
    const result = present(options, { request: over18, behaviour: { volunteer: ['age_over_18'] } });
    expect(findings(result)).toEqual(undecided('element-unusable'));
    expect(Object.keys(licenceOf(result))).toEqual(['portrait']);
  });
});

describe('documents', () => {
  const PID = 'eu.europa.ec.eudi.pid.1';
  const pid = (options = {}) =>
    issuer.issue({
      docType: PID,
      nameSpaces: { [PID]: { family_name: 'Specimen', place_of_birth: { locality: 'Utopia' } } },
      ...options,
    });
  const both = (required) =>
    parseRequestProfile('both', {
      documents: [
        { docType: MDL_DOC_TYPE, required, nameSpaces: { [MDL_NAME_SPACE]: { family_name: {} } } },
        { docType: PID, required, nameSpaces: { [PID]: { family_name: {}, place_of_birth: {} } } },
      ],
    });
  const shown = (documents, request) => verify(respond(documents, { request }), { request });

  it('verifies several, of a type that only the configuration knows', () => {
    const result = shown([issuer.issue(), pid()], both(true));
    expect(findings(result)).toEqual(['valid']);
    expect(result.data.documents[1].elements).toEqual({
      [PID]: { family_name: 'Specimen', place_of_birth: { locality: 'Utopia' } },
    });
  });

  it('is as bad as the worst of them', () => {
    const result = shown([issuer.issue(), pid({ forgery: 'other-device-key' })], both(true));
    expect(findings(result)).toEqual(['invalid', 'device-authentication failed proof-wrong']);
    expect(result.checks.find(({ status }) => status === 'failed').message).toMatch(/^Document 2: /);
    const stranger = createMdocIssuer({ at, iaca: { subject: { C: 'UT', CN: 'Another IACA' } } });
    expect(shown([issuer.issue(), stranger.issue()], identity).verdict).toBe('indeterminate');
  });

  it("is not valid for one person's licence with another's PID", () => {
    const request = parseRequestProfile('both', {
      documents: [
        { docType: MDL_DOC_TYPE, nameSpaces: { [MDL_NAME_SPACE]: { family_name: {}, birth_date: {} } } },
        { docType: PID, nameSpaces: { [PID]: { family_name: {}, birth_date: {} } } },
      ],
    });
    const licence = issuer.issue({ elements: { family_name: 'MUELLER', birth_date: '1990-01-31' } });
    const beside = (birth_date) =>
      findings(shown([licence, pid({ nameSpaces: { [PID]: { family_name: 'Müller', birth_date } } })], request));
    expect(beside('1990-02-01')).toEqual(undecided('holders-differ'));
    for (const same of ['1990-01-31', '1990-01-31T00:00:00Z', '1990-00-00']) {
      expect(beside(same)).toEqual(['valid']);
    }
  });

  it.each(['family_name', 'given_name'])('is not valid for two licences that differ in %s', (name) => {
    const named = (value) => issuer.issue({ elements: { [name]: value } });
    const response = respond([named('Specimen'), named('Sample')]);
    expect(findings(verify(response))).toEqual(undecided('holders-differ'));
    expect(findings(verify(response, { request: undefined }))).toEqual(undecided('holders-differ'));
    expect(findings(verify(respond([named('Spécimen'), named('SPECIMEN ')])))).toEqual(['valid']);
  });

  it.each(['family_name', 'portrait', 'expiry_date', 'issuing_country'])(
    'does not let the device speak for the %s of another type',
    (name) => {
      const request = parseRequestProfile('pid', {
        documents: [{ docType: PID, nameSpaces: { [PID]: { place_of_birth: {}, [name]: {} } } }],
      });
      const document = pid({
        nameSpaces: { [PID]: { place_of_birth: { locality: 'Utopia' } } },
        keyAuthorizations: { nameSpaces: [PID] },
        deviceElements: { [PID]: { [name]: '2099-01-01' } },
      });
      expect(findings(shown([document], request))).toEqual(undecided('element-withheld'));
    },
  );

  it('needs each required one, and otherwise any one', () => {
    const result = shown([pid()], both(true));
    expect(findings(result)).toEqual(undecided('document-withheld'));
    expect(result.data.documentErrors).toEqual({ [MDL_DOC_TYPE]: 0 });
    expect(findings(shown([pid()], both(false)))).toEqual(['valid']);
    expect(findings(shown([], both(false)))).toEqual(undecided('no-document'));
  });

  it('drops one that was not asked for', () => {
    const result = verify(respond([pid()], { request: both(true) }));
    expect([...findings(result), ...warningsOf(result)]).toEqual([
      ...undecided('no-document'),
      'document-not-requested',
    ]);
    expect(result.data.documents).toEqual([]);
  });

  it("does not fail another type's signer for naming another country, nor pass it", () => {
    const request = parseRequestProfile('pid', {
      documents: [{ docType: PID, nameSpaces: { [PID]: { issuing_country: {} } } }],
    });
    expect(findings(shown(pid({ nameSpaces: { [PID]: { issuing_country: 'XA' } } }), request))).toEqual([
      'indeterminate',
      'issuer-country indeterminate country-unconfirmed',
    ]);
  });

  it.each([
    [{ version: '1.0', status: 0 }, 'no-document'],
    [{ version: '1.0', documents: [], status: 0 }, 'no-document'],
    [{ version: '1.0', status: 10 }, 'response-error'],
    [{ version: '1.0', status: 11 }, 'response-error'],
    [{ version: '1.0', status: 12 }, 'response-error'],
    [{ version: '1.0', zkDocuments: [{}], status: 0 }, 'unsupported-document'],
    [{ version: '1.1', encryptedDocuments: [{}], status: 0 }, 'unsupported-document'],
  ])('is never valid for %j, whatever the profile', (response, reason) => {
    const profile = { name: 'lax', optionalChecks: ['requested-data'] };
    for (const options of [{}, { request: undefined }, { profile, trust: new TrustStore({ anchors: [] }) }]) {
      const result = verify(encodeCbor(response), options);
      expect(findings(result)).toEqual(undecided(reason));
      expect(result.data).toEqual({ status: response.status, documents: [] });
    }
  });

  it('is not valid for no response at all, nor for documents under an error status', () => {
    expect(findings(verify([]))).toEqual(undecided('no-document'));
    expect(findings(verify(edited(respond(issuer.issue()), (_, response) => (response.status = 10))))).toEqual(
      undecided('response-error'),
    );
  });

  it('adds up the answers of one credential, and never those of two', () => {
    const [first, second] = [issuer.issue(), issuer.issue()];
    const [face, age] = [{ request: asking({ portrait: {} }) }, { request: asking({ age_over_18: {} }) }];
    const joined = verify([respond(first, face), respond(first, age)], { request: over18 });
    expect(findings(joined)).toEqual(['valid']);
    expect(Object.keys(licenceOf(joined))).toEqual(['portrait', 'age_over_18']);
    expect(findings(verify([respond(first, face), respond(second, age)], { request: over18 }))).toEqual(
      undecided('element-withheld'),
    );
  });

  it('lets a complete answer replace an incomplete one, but not a refused one', () => {
    const [partial, whole] = [
      respond(issuer.issue(), { request: asking({ portrait: {} }) }),
      respond(issuer.issue(), { request: over18 }),
    ];
    const result = verify([partial, whole], { request: over18 });
    expect([...findings(result), ...warningsOf(result), result.data.documents.length]).toEqual([
      'valid',
      'document-superseded',
      1,
    ]);
    expect(verify([respond(issuer.issue({ age: 17 }), { request: over18 }), whole], { request: over18 }).verdict).toBe(
      'invalid',
    );
  });
});

describe('IntentToRetain', () => {
  it('retains exactly the elements that say so, and loses nothing', () => {
    const ids = ['family_name', 'birth_date', 'portrait', 'driving_privileges', 'age_over_21', 'weight'];
    const licence = issuer.issue({ elements: { weight: 'some' } });
    fc.assert(
      fc.property(fc.subarray(ids), (kept) => {
        const request = asking(Object.fromEntries(ids.map((id) => [id, { intentToRetain: kept.includes(id) }])));
        const { data } = verify(respond(licence, { request }), { request });
        const { retained, transient } = splitByRetention(data, request);
        const text = JSON.stringify({ ...retained.documents[0], missing: undefined });
        expect(ids.filter((id) => text.includes(id))).toEqual(kept);
        expect(text.includes('ageOver')).toBe(kept.includes('age_over_21'));
        expect(text).not.toMatch(/validUntil|Document Signer/);
        expect(mergeRetention(retained, transient)).toEqual(data);
      }),
      { numRuns: 25 },
    );
  });

  it('treats the nearest attestation as the element that was asked for', () => {
    const retainedOf = (elements) => {
      const request = asking(elements);
      const { elements: kept, ageOver } = splitByRetention(present({ attestedAges: [25] }, { request }).data, request)
        .retained.documents[0];
      return [kept, ageOver];
    };
    const keep = { intentToRetain: true };
    expect(retainedOf({ age_over_18: keep })).toEqual([{ [MDL_NAME_SPACE]: { age_over_25: true } }, { 18: true }]);
    expect(retainedOf({ age_over_18: {} })).toEqual([{}, undefined]);
    expect(retainedOf({ age_over_18: keep, age_over_21: {} })).toEqual([{}, { 18: true }]);
  });
});
