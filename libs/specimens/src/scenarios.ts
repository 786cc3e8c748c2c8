// The documents that the demo presents, each with the outcome that it must have.
import type { TrustMaterial } from '#pki';
import type { AbortReason, CheckId, Verdict } from '#protocols';
import type { PassportChip } from './chip/passport-chip.js';
import { type IssueOptions, type SpecimenPassport, issuePassport } from './passport/issue.js';
import { mrzLines } from './passport/mrz.js';
import type { SpecimenSigner } from './pki/certificate.js';
import { type SpecimenPki, createSpecimenPki } from './pki/specimen-pki.js';
import { addDays } from './time.js';

export interface Scan {
  readonly kind: 'mrz' | 'can';
  readonly text: string;
}

export interface Scenario {
  readonly name: ScenarioName;
  readonly description: string;
  readonly expected: {
    readonly verdict: Verdict;
    /** Only for `aborted`. */
    readonly reason?: AbortReason;
    /** Only for `invalid`. */
    readonly failedCheck?: CheckId;
  };
  /** A fresh chip, and what the scanner reads beside it. The document is issued at the first call. */
  present(): { readonly chip: PassportChip; readonly scan?: Scan };
}

interface World {
  readonly pki: SpecimenPki;
  readonly revokedSigner: SpecimenSigner;
}

interface Script extends Pick<Scenario, 'description' | 'expected'> {
  readonly issue: (world: World) => IssueOptions;
  /** The printed zone by default. */
  readonly scan?: (passport: SpecimenPassport) => Scan;
}

const SCRIPTS = {
  'passport-genuine': {
    description: 'A genuine passport with PACE and chip authentication',
    expected: { verdict: 'valid' },
    issue: () => ({}),
  },
  'passport-bac': {
    description: 'An older genuine passport with BAC and active authentication',
    expected: { verdict: 'valid' },
    issue: () => ({
      pace: [],
      chipAuthentication: [],
      activeAuthentication: { key: { type: 'ec' } },
      sod: { version: 0 },
    }),
  },
  'passport-id-card': {
    description: 'A genuine identity card, opened with its CAN, that proves its chip within PACE',
    expected: { verdict: 'valid' },
    issue: () => ({
      mrz: { format: 'TD1', documentNumber: 'SPEC00000002' },
      bac: false,
      pace: [{ variant: 'ECDH-GM-AES-128' }, { variant: 'ECDH-CAM-AES-128' }],
      portrait: { encoding: '39794-5' },
      groups: [3, 11, 12],
    }),
    scan: ({ can }) => ({ kind: 'can', text: can }),
  },
  'passport-altered': {
    description: 'The portrait was changed after the passport was signed',
    expected: { verdict: 'invalid', failedCheck: 'data-integrity' },
    issue: () => ({ forgery: { alter: [2] } }),
  },
  'passport-cloned': {
    description: 'Genuine data, copied to a chip that lacks the private key',
    expected: { verdict: 'invalid', failedCheck: 'device-authentication' },
    issue: () => ({ forgery: { clone: true } }),
  },
  'passport-downgraded': {
    description: 'The chip offers a weaker PACE than the one that its issuer signed',
    expected: { verdict: 'invalid', failedCheck: 'downgrade' },
    issue: () => ({ forgery: { cardAccess: [{ variant: 'ECDH-GM-3DES' }] } }),
  },
  'passport-expired': {
    description: 'A genuine passport that expired a month ago',
    expected: { verdict: 'invalid', failedCheck: 'validity' },
    issue: ({ pki }) => ({ expiresAt: addDays(pki.at, -30) }),
  },
  'passport-revoked': {
    description: "The passport's signer is on its state's revocation list",
    expected: { verdict: 'invalid', failedCheck: 'revocation' },
    issue: ({ revokedSigner }) => ({ signer: revokedSigner }),
  },
  'passport-unknown-issuer': {
    description: 'Properly signed, but under a CSCA that is not trusted',
    expected: { verdict: 'indeterminate' },
    issue: ({ pki }) => ({
      signer: createSpecimenPki({ at: pki.at, csca: { subject: { C: 'UT', CN: 'Unknown specimen CSCA' } } }).signer,
    }),
  },
  'passport-wrong-mrz': {
    description: "Another passport's machine-readable zone was scanned",
    expected: { verdict: 'aborted', reason: 'access-denied' },
    issue: () => ({}),
    scan: ({ fields }) => ({ kind: 'mrz', text: mrzLines({ ...fields, documentNumber: 'SPEC00009' }).join('\n') }),
  },
  'passport-pulled-away': {
    description: 'The passport leaves the reader while it is being read',
    expected: { verdict: 'aborted', reason: 'card-removed' },
    issue: () => ({ chip: { removed: { after: 40 } } }),
  },
} satisfies Record<string, Script>;

export type ScenarioName = keyof typeof SCRIPTS;

export const SCENARIO_NAMES = Object.keys(SCRIPTS) as readonly ScenarioName[];

function stage(name: ScenarioName, world: World): Scenario {
  const { description, expected, issue, scan }: Script = SCRIPTS[name];
  let passport: SpecimenPassport | undefined;
  return {
    name,
    description,
    expected,
    present() {
      passport ??= issuePassport(world.pki, issue(world));
      return { chip: passport.chip(), scan: scan?.(passport) ?? { kind: 'mrz', text: passport.mrz } };
    },
  };
}

/** Every scenario, and the trust under which each has its expected outcome at that time. */
export function createScenarios(at: Date): { trust: TrustMaterial; scenarios: Scenario[] } {
  const pki = createSpecimenPki({ at });
  const world = { pki, revokedSigner: pki.issueSigner() };
  return {
    trust: pki.trust({ revoked: [world.revokedSigner] }),
    scenarios: SCENARIO_NAMES.map((name) => stage(name, world)),
  };
}
