// The demo's passports that hold data behind terminal authentication.
import type { CardScenario, CardScenarioSet } from '../card-scenario.js';
import { type TerminalPki, createTerminalPki } from '../cv/index.js';
import { type IssueOptions, type SpecimenPassport, issuePassport } from '../passport/issue.js';
import { createSpecimenPki } from '../pki/specimen-pki.js';
import { addDays } from '../time.js';
import { specimenLds2 } from './lds2-records.js';

const trusting = ({ root }: TerminalPki): IssueOptions => ({
  fingerprints: {},
  irises: {},
  terminalAuthentication: { trustPoints: [root] },
});

/** All but the copy are `valid`: what cannot be read costs a warning, and not the verdict. */
export function passportEacScenarios(at: Date): CardScenarioSet {
  const pki = createSpecimenPki({ at, csca: { subject: { C: 'UT', O: 'idgate specimens', CN: 'Specimen EAC CSCA' } } });
  const authority = (country: string, since: Date, options = {}): TerminalPki =>
    createTerminalPki({ at: since, type: 'inspection', country, ...options });
  // The chips know only the first CVCA key, so the gateway has to show them the link to the second.
  const current = authority('UT', addDays(at, -300)).link({ at: addDays(at, -1) });
  const withoutIris = authority('XA', addDays(at, -1), { dv: { role: 'dv-foreign', rights: ['read-dg3'] } });
  const expired = authority('XB', addDays(at, -60));

  const scenario = (name: string, description: string, read: string[], options: () => IssueOptions): CardScenario => {
    let passport: SpecimenPassport | undefined;
    return {
      name,
      description,
      expected: { verdict: 'valid' },
      session: { read },
      secrets: [],
      present() {
        passport ??= issuePassport(pki, options());
        return { chip: passport.chip(), scan: { kind: 'mrz', text: passport.mrz } };
      },
    };
  };
  const both = ['fingerprints', 'iris'];
  return {
    trust: pki.trust(),
    terminalFiles: { ...current.files, ...withoutIris.files, ...expired.files },
    scenarios: [
      scenario(
        'passport-eac',
        'A genuine passport gives its fingerprints and irises to a certified terminal',
        both,
        () => trusting(current),
      ),
      scenario('passport-eac-no-right', 'The terminal may read the fingerprints, and not the irises', both, () =>
        trusting(withoutIris),
      ),
      scenario('passport-eac-expired', "The terminal's certificate has expired, so only the rest is read", both, () =>
        trusting(expired),
      ),
      scenario('passport-eac-unknown-cvca', 'The issuing state has certified no terminal of this service', both, () =>
        trusting(authority('XC', at)),
      ),
      {
        ...scenario('passport-eac-cloned', 'A copy is found out before it is shown any certificate', both, () => ({
          ...trusting(current),
          forgery: { clone: true },
        })),
        expected: { verdict: 'invalid', failedCheck: 'device-authentication' },
      },
      scenario(
        'passport-lds2',
        'A genuine passport with signed entries and exits, a visa and a further portrait',
        ['travel-records', 'visa-records', 'additional-biometrics'],
        () => ({ ...trusting(current), lds2: specimenLds2(pki) }),
      ),
    ],
  };
}
