import { expect, it } from '@jest/globals';
import { verifyPassport } from '#protocols';
import { createSpecimenPki, issuePassport } from '#specimens';
import { withFiles } from './trust.js';

it('trusts the files beside each snapshot, whose revocations apply to them too', () => {
  const at = new Date();
  const pki = createSpecimenPki({ at });
  const { files } = issuePassport(pki);
  let material = { anchors: [] };
  const trust = withFiles(() => ({ material }), { anchors: pki.trust().anchors });

  expect(verifyPassport({ files }, { trust: trust(), at })).toMatchObject({ verdict: 'valid', trustSnapshot: null });
  expect(trust()).toBe(trust());
  material = { anchors: [], crls: pki.trust({ revoked: [pki.signer] }).crls };
  expect(verifyPassport({ files }, { trust: trust(), at }).verdict).toBe('invalid');
});
