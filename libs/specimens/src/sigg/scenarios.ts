// The signature cards that the demo presents, each with the outcome that it must have.
import type { CardScenario, CardScenarioSet } from '../card-scenario.js';
import { AuthenticationPki } from './authentication-pki.js';
import {
  SPECIMEN_SIGNATURE_SECRETS,
  type SignatureIssueOptions,
  type SpecimenSignatureCard,
  issueSignatureCard,
} from './issue.js';
import { SignaturePki } from './signature-pki.js';

interface Script extends Pick<CardScenario, 'description' | 'expected'> {
  readonly issue?: SignatureIssueOptions;
  /** Mutual authentication has no algorithms but those of 1998, so it takes their profile. */
  readonly customerTerminal?: boolean;
  /** The right one by default. */
  readonly pins?: readonly string[];
}

const DOCUMENT = Buffer.from('I agree to the terms of this specimen contract.\n');

const SCRIPTS: Readonly<Record<string, Script>> = {
  'signature-genuine': {
    description: 'The holder of a genuine signature card enters the PIN and signs a contract',
    expected: { verdict: 'valid' },
  },
  'signature-customer-terminal': {
    description: 'A card of 1998 and the gateway authenticate each other, and its display message comes before the PIN',
    expected: { verdict: 'valid' },
    issue: { maker: 'ripemd-chained' },
    customerTerminal: true,
  },
  'signature-wrong-pin': {
    description: 'Three wrong PINs block a signature card, and nothing is signed',
    expected: { verdict: 'aborted', reason: 'pin-blocked' },
    pins: ['111111', '222222', '333333'],
  },
  'signature-forged-card': {
    description: "A genuine signature card's certificates, copied to a chip that signs with another key",
    expected: { verdict: 'invalid', failedCheck: 'signature' },
    issue: { forgedKeys: ['signing'] },
  },
};

/** Every scenario, with the trust and the customer terminal under which each has its outcome at that time. */
export function signatureScenarios(at: Date): CardScenarioSet {
  const pki = new SignaturePki({ at });
  const devices = new AuthenticationPki();
  const scenarios = Object.entries(SCRIPTS).map(([name, script]): CardScenario => {
    const { description, expected, issue, customerTerminal = false, pins = [SPECIMEN_SIGNATURE_SECRETS.pin] } = script;
    let card: SpecimenSignatureCard | undefined;
    return {
      name,
      description,
      expected,
      session: {
        ...(customerTerminal && { profile: 'sigg-1998' }),
        signature: { action: 'sign', data: DOCUMENT.toString('base64'), customerTerminal },
      },
      secrets: pins.map((value) => ({ secret: 'pin', value })),
      present: () => {
        card ??= issueSignatureCard(pki, { ...issue, ...(customerTerminal && { authentication: { pki: devices } }) });
        return { chip: card.chip() };
      },
    };
  });
  return { scenarios, trust: pki.trust(), signatureTerminal: devices.terminalFile() };
}
