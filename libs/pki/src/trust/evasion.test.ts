// Ways round a refusal that need no forged signature.
import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { der, encodeTlv, parseTlv, readUnsigned } from '../asn1/index.js';
import { fromBigInt } from '../bytes.js';
import { CURVES } from '../keys/index.js';
import { anchor, authority, crl, digest, ext, signer } from '../testing/builder.js';
import { chainOf, revocationOf } from '../testing/validation.js';
import { parseCertificate } from '../x509/index.js';
import { MDL_DOCUMENT_SIGNER, TrustStore, followLinks } from './index.js';
import { TrustIndex } from './trust-index.js';

describe('a certificate whose unsigned bytes were rewritten', () => {
  const ec = authority('C=UT,CN=EC');
  const rsa = authority('C=UT,CN=RSA', undefined, { keys: generateKeyPairSync('rsa', { modulusLength: 1024 }) });
  const anchors = [anchor(ec), anchor(rsa)];
  const numbersOf = (signature) =>
    parseTlv(signature)
      .children()
      .map((number) => readUnsigned(number, 'a number'));
  const rewrite = ({ raw, tbs, signature }, changes) => {
    const algorithm = parseTlv(raw).children()[1];
    const { longLength, addNull, resign = (same) => same } = changes;
    const outer = addNull ? der.sequence(algorithm.value, der.null()) : algorithm.raw;
    const body = Buffer.concat([tbs, outer, der.bits(resign(signature))]);
    const header = Buffer.concat([Buffer.of(0x30, 0x84), fromBigInt(BigInt(body.length), 4)]);
    return parseCertificate(longLength ? Buffer.concat([header, body]) : der.sequence(body));
  };
  const negated = (signature) => {
    const [r, s] = numbersOf(signature);
    return der.sequence(der.integer(r), der.integer(CURVES['P-256'].n - s));
  };
  const widened = (signature) => der.sequence(...numbersOf(signature).map((n) => encodeTlv(2, fromBigInt(n, 40))));
  const withLeadingZero = () => {
    for (;;) {
      const party = signer(rsa, { keys: ec.keys });
      if (party.certificate.signature[0] === 0) {
        return party;
      }
    }
  };

  it.each([
    ['a longer length', () => signer(ec), { longLength: true }],
    ['a NULL in the outer algorithm', () => signer(rsa), { addNull: true }],
    ['the other s of ECDSA', () => signer(ec), { resign: negated }],
    ['padded numbers', () => signer(ec), { resign: widened }],
    ["an RSA signature's leading zero dropped", withLeadingZero, { resign: (signature) => signature.subarray(1) }],
  ])('is still known by its digest, with %s', (_, issue, changes) => {
    const { certificate: original } = issue();
    const certificate = rewrite(original, changes);
    const reference = { type: 'digest', hash: 'sha256', digest: digest(original.raw) };
    const declaredFaults = [{ list: 'deviation', country: 'UT', signer: reference, kind: 'other' }];
    const store = new TrustStore({ anchors, declaredFaults, distrusted: [original.fingerprint] });

    expect(certificate.fingerprint).not.toBe(original.fingerprint);
    expect([chainOf({ certificate }, { anchors }), chainOf(signer(ec), store)]).toEqual(['passed', 'passed']);
    expect(store.declaredFaultsFor(certificate)).toEqual(declaredFaults);
    expect(store.declaredFaultsFor(original)).toEqual(declaredFaults);
    expect(chainOf({ certificate }, store)).toBe('failed signer-distrusted');
  });
});

describe('a name with two jurisdictions', () => {
  const [home, abroad] = [authority('C=UT,CN=CSCA'), authority('C=DE,CN=CSCA')];
  const twoFaced = authority('C=DE,C=UT,CN=Both', abroad, { from: '2024-01-01' });

  it("does not let one state revoke or clear another's signer", () => {
    const ds = signer(home);
    const anchors = [home, abroad, twoFaced].map((party) => anchor(party));
    const reordered = { ...twoFaced, subject: 'C=UT,C=DE,CN=Both' };
    const lists = [[ds], []].map((revoked) => crl(reordered, revoked, { extensions: [ext.formerName(home.subject)] }));
    expect(lists.map((list) => revocationOf(ds, { anchors, crls: [list] }))).toEqual(
      Array(2).fill('indeterminate no-crl'),
    );
  });

  it('is no link', () => {
    expect(followLinks({ anchors: [anchor(abroad)] }, [twoFaced.certificate]).anchors).toEqual([]);
  });

  it.each([
    ['C=UT,C=DE,ST=North,CN=DS', 'failed country-mismatch'],
    ['C=UT,ST=North,ST=South,CN=DS', 'failed state-mismatch'],
    ['C=UT,C=ut,ST=North,ST=NORTH,CN=DS', 'passed'],
  ])('as the signer %s', (subject, expected) => {
    const iaca = authority('C=UT,ST=North,CN=IACA');
    const party = signer(iaca, { subject, more: [ext.purposes('1.0.18013.5.1.2')] });
    expect(chainOf(party, { anchors: [anchor(iaca, 'iaca')] }, { profile: MDL_DOCUMENT_SIGNER })).toBe(expected);
  });
});

describe('a revoked link', () => {
  it.each(['csca', 'iaca'])('is refused when the %s that revoked it was itself reached by a link', (purpose) => {
    const first = authority('C=UT,CN=Root');
    const second = authority(first.subject, first);
    const third = authority(first.subject, second);
    const material = { anchors: [anchor(first, purpose)], crls: [crl(second, [third])] };
    expect(followLinks(material, [second.certificate, third.certificate]).anchors).toEqual([anchor(second, purpose)]);
  });
});

describe('the signature cache', () => {
  const [issuer, other] = [authority('CN=A'), authority('CN=A')];

  it("does not give one issuer's result for another", () => {
    const index = new TrustIndex({ anchors: [] });
    const { certificate } = signer(issuer);
    expect([issuer, other].map((party) => index.verifies(certificate, party.certificate))).toEqual([true, false]);
  });

  it('keeps the 16,384 results that were used last', () => {
    const index = new TrustIndex({ anchors: [] });
    let verified = 0;
    const isCached = (id) => {
      const before = verified;
      const signed = {
        fingerprint: `${id} `,
        get signatureAlgorithm() {
          verified++;
          return { scheme: 'eddsa' };
        },
      };
      index.verifies(signed, issuer.certificate);
      return verified === before;
    };
    for (let id = 0; id < 16_384; id++) {
      isCached(id);
    }
    expect([0, 'new', 0, 2, 1].map(isCached)).toEqual([true, false, true, true, false]);
  });
});
