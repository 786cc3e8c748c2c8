// The eID cards that the demo presents, each with the outcome that it must have.
import { hash } from '#pki';
import type { EID_REQUESTS } from '#protocols';
import type { CardScenario, CardScenarioSet } from '../card-scenario.js';
import { createSectorKey, createTerminalPki } from '../cv/index.js';
import { issueBlockList, readBlockLists } from '../pki/block-list.js';
import { createSpecimenPki } from '../pki/specimen-pki.js';
import { type EidIssueOptions, type SpecimenEidCard, issueEidCard } from './issue.js';

interface Script extends Pick<CardScenario, 'description' | 'expected'> {
  /** The request `identity` by default. */
  readonly request?: keyof typeof EID_REQUESTS;
  readonly issue?: Partial<EidIssueOptions>;
  /** The PIN alone by default. */
  readonly secrets?: readonly ('pin' | 'can')[];
}

const PASSWORDS = { pin: '123456', can: '500540' } as const;

const SCRIPTS = {
  'eid-genuine': {
    description: 'A genuine eID card, opened with its PIN, gives its names and dates',
    expected: { verdict: 'valid' },
  },
  'eid-age': {
    description: 'A genuine eID card confirms an age of 18 or more, and gives no name or date of birth',
    expected: { verdict: 'valid' },
    request: 'age-over-18',
  },
  'eid-revoked': {
    description: "An eID card that was reported lost is on the sector's block list",
    expected: { verdict: 'invalid', failedCheck: 'revocation' },
  },
  'eid-pin-suspended': {
    description: 'After two wrong PINs the holder enters the CAN, and then the right PIN',
    expected: { verdict: 'valid' },
    issue: { chip: { pinTries: 1 } },
    secrets: ['can', 'pin'],
  },
  'eid-cloned': {
    description: "A genuine eID card's files, copied to a chip that lacks the private key",
    expected: { verdict: 'invalid', failedCheck: 'device-authentication' },
    issue: { forgery: { clone: true } },
  },
} satisfies Record<string, Script>;

type Name = keyof typeof SCRIPTS;

function stage(name: Name, cardOf: (name: Name) => SpecimenEidCard): CardScenario {
  const { description, expected, request = 'identity', secrets = ['pin'] }: Script = SCRIPTS[name];
  return {
    name,
    description,
    expected,
    session: { eid: { request } },
    secrets: secrets.map((secret) => ({ secret, value: PASSWORDS[secret] })),
    present: () => ({ chip: cardOf(name).chip() }),
  };
}

/** Every scenario, with the trust and the authentication terminal under which each has its outcome at that time. */
export function eidScenarios(at: Date): CardScenarioSet {
  const pki = createSpecimenPki({ at, csca: { subject: { C: 'UT', O: 'idgate specimens', CN: 'Specimen eID CSCA' } } });
  const sectorKey = createSectorKey();
  const terminals = createTerminalPki({ at, type: 'authentication', terminal: { sectorKeys: [sectorKey] } });
  const cards = new Map<Name, SpecimenEidCard>();
  const cardOf = (name: Name): SpecimenEidCard => {
    const { issue }: Script = SCRIPTS[name];
    const card = cards.get(name) ?? issueEidCard(pki, { ...PASSWORDS, trustPoints: [terminals.root], ...issue });
    cards.set(name, card);
    return card;
  };
  const sector = { id: hash('sha256', sectorKey), revoked: [cardOf('eid-revoked').revocationId(sectorKey)] };
  const blockList = issueBlockList({ at, sectors: [sector] });
  return {
    scenarios: (Object.keys(SCRIPTS) as Name[]).map((name) => stage(name, cardOf)),
    trust: { ...pki.trust(), blockLists: readBlockLists(blockList, at) },
    trustFiles: { 'eid-block-list.p7': blockList },
    terminalFiles: terminals.files,
  };
}
