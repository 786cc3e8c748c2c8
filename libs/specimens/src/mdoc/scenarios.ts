// The phones that the demo presents, each with the outcome that it must have.
import type { TrustMaterial } from '#pki';
import type { REQUEST_PROFILES } from '#protocols';
import type { Scenario } from '../scenarios.js';
import { addDays } from '../time.js';
import { type HolderBehaviour, MdocHolder } from './holder.js';
import type { SpecimenMdoc } from './issuer-mso.js';
import { type MdocIssueOptions, createMdocIssuer } from './issuer.js';
import type { WalletBehaviour } from './wallet/behaviour.js';
import { SpecimenWallet } from './wallet/wallet.js';

export interface MdocScenario extends Pick<Scenario, 'description' | 'expected'> {
  readonly name: MdocScenarioName;
  /** What the reader must ask for. */
  readonly request: keyof typeof REQUEST_PROFILES;
  /** What such a phone is made of, with a newly issued licence. */
  parts(): { readonly mdoc: SpecimenMdoc; readonly holder?: HolderBehaviour; readonly wallet?: WalletBehaviour };
  /** A wallet with a fresh engagement. */
  present(): SpecimenWallet;
}

interface Script extends Pick<MdocScenario, 'description' | 'expected'>, Partial<Pick<MdocScenario, 'request'>> {
  readonly issue?: (at: Date) => MdocIssueOptions;
  readonly holder?: HolderBehaviour;
  readonly wallet?: WalletBehaviour;
}

const SCRIPTS = {
  'mdl-genuine': {
    description: 'A genuine mobile driving licence, by QR code and Bluetooth',
    expected: { verdict: 'valid' },
  },
  'mdl-nfc': {
    description: 'A genuine licence, by negotiated handover and NFC, that proves its phone with a MAC',
    expected: { verdict: 'valid' },
    holder: { authentication: 'mac' },
    wallet: { engagement: 'nfc-negotiated', methods: ['nfc'], version: '1.1' },
  },
  'mdl-age': {
    description: 'An age check after a tap: over 21 and the portrait, and no name',
    expected: { verdict: 'valid' },
    request: 'age-over-21',
    wallet: { engagement: 'nfc-static' },
  },
  'mdl-altered': {
    description: 'An element was changed after the licence was signed',
    expected: { verdict: 'invalid', failedCheck: 'data-integrity' },
    issue: () => ({ forgery: 'changed-value' }),
    wallet: { methods: ['ble-peripheral-server'] },
  },
  'mdl-replayed': {
    description: 'The phone plays back a genuine response from another session',
    expected: { verdict: 'invalid', failedCheck: 'device-authentication' },
    issue: () => ({ forgery: 'other-session' }),
    wallet: { methods: ['ble-peripheral-server'], l2cap: 'engagement' },
  },
  'mdl-expired': {
    description: "A genuine licence whose issuer's signature ran out yesterday",
    expected: { verdict: 'invalid', failedCheck: 'validity' },
    issue: (at) => ({ validFrom: addDays(at, -20), validUntil: addDays(at, -1) }),
    wallet: { methods: ['wifi-aware'] },
  },
  'mdl-declined': {
    description: 'The holder declines the request',
    expected: { verdict: 'aborted', reason: 'holder-declined' },
    wallet: { consent: () => false },
  },
} satisfies Record<string, Script>;

export type MdocScenarioName = keyof typeof SCRIPTS;

export const MDOC_SCENARIO_NAMES = Object.keys(SCRIPTS) as readonly MdocScenarioName[];

/** Every scenario with a phone, and the trust under which each has its expected outcome at that time. */
export function createMdocScenarios(at: Date): { trust: TrustMaterial; scenarios: MdocScenario[] } {
  const issuer = createMdocIssuer({ at });
  const scenarios = MDOC_SCENARIO_NAMES.map((name) => {
    const { description, expected, request = 'identity', issue, holder, wallet }: Script = SCRIPTS[name];
    const parts: MdocScenario['parts'] = () => ({ mdoc: issuer.issue(issue?.(at)), holder, wallet });
    const present = (): SpecimenWallet => new SpecimenWallet(new MdocHolder([parts().mdoc], holder), wallet);
    return { name, description, expected, request, parts, present };
  });
  return { trust: issuer.trust(), scenarios };
}
