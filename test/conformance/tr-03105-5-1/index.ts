import { TrustStore } from '#pki';
import { createSpecimenPki, issuePassport } from '#specimens';
import { type Plan } from '../plan.js';

const pki = createSpecimenPki();
const setUp = () => {
  const passport = issuePassport(pki, { pace: [] });
  return { card: passport.chip, request: { mrz: passport.mrz }, trust: new TrustStore(pki.trust()) };
};
const cases = [{ id: 'ISO7816_A_02', title: 'A chip with BAC', trials: [{ setUp, expect: {} }] }];

export const inspectionSystems: Plan = {
  name: 'BSI TR-03105 part 5.1, version 1.5',
  units: [{ name: 'ISO7816_A', title: 'Selecting the application', cases }],
};
