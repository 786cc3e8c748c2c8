// Which documents a load run presents, and how often each.
import type { SessionOutcome } from '#messaging';
import type { TrustMaterial } from '#pki';
import type { VirtualReader } from '#reader-agent';
import {
  MdocHolder,
  type MdocScenario,
  type Scenario,
  SpecimenWallet,
  createMdocScenarios,
  createScenarios,
} from '#specimens';
import { UsageError } from '../../exit.js';
import { printable } from '../../render/terminal.js';

export interface LoadDocument extends Pick<Scenario, 'expected'> {
  readonly name: string;
  readonly weight: number;
  presentAt(reader: VirtualReader): Promise<SessionOutcome>;
}

export interface Mix {
  readonly trust: Readonly<Record<'csca' | 'iaca', TrustMaterial>>;
  readonly documents: readonly LoadDocument[];
}

const DEFAULT_MIX =
  'passport-genuine=50,passport-bac=12,passport-id-card=5,passport-altered=3,passport-cloned=3,' +
  'passport-unknown-issuer=2,mdl-genuine=16,mdl-nfc=5,mdl-altered=2,mdl-replayed=2';

/** Issues the document now, so that the run pays only for presenting it. */
function presenterOf(scenario: Scenario | MdocScenario): LoadDocument['presentAt'] {
  if ('request' in scenario) {
    const { mdoc, holder, wallet } = scenario.parts();
    return (reader) => reader.presentPhone(new SpecimenWallet(new MdocHolder([mdoc], holder), wallet));
  }
  scenario.present();
  return (reader) => {
    const { chip, scan } = scenario.present();
    return reader.present(chip, scan);
  };
}

/** Throws a `UsageError`. */
export function createMix(text = DEFAULT_MIX): Mix {
  const at = new Date();
  const [cards, phones] = [createScenarios(at), createMdocScenarios(at)];
  // The others need a session that is armed with their request.
  const known = [...cards.scenarios, ...phones.scenarios.filter(({ request }) => request === 'identity')];
  const entries = text
    .toLowerCase()
    .replace(/\s*=\s*/g, '=')
    .match(/[^,;\s]+/g) ?? [''];
  const documents = entries.map((entry) => {
    const [, name, weight = '1'] = /^([^=]*)(?:=(.*))?$/.exec(entry) ?? [];
    const scenario = known.find((each) => each.name === name);
    if (!scenario) {
      const names = known.map((each) => each.name).join(', ');
      throw new UsageError(`--mix has no scenario "${printable(name?.slice(0, 40) ?? '')}". These exist: ${names}`);
    }
    if (!(Number(weight) > 0 && Number(weight) <= 1e6)) {
      throw new UsageError(`--mix needs a weight above 0 for ${scenario.name}, as in ${scenario.name}=10`);
    }
    return { ...scenario, weight: Number(weight), presentAt: presenterOf(scenario) };
  });
  return { trust: { csca: cards.trust, iaca: phones.trust }, documents };
}

/** Smooth weighted round-robin: a short run has the same mix as a long one. */
export function inTurn<T extends { readonly weight: number }>(items: readonly T[]): () => T {
  const total = items.reduce((sum, { weight }) => sum + weight, 0);
  const turns = items.map((item) => ({ item, credit: 0 }));
  return () => {
    turns.forEach((turn) => (turn.credit += turn.item.weight));
    const next = turns.reduce((most, turn) => (turn.credit > most.credit ? turn : most));
    next.credit -= total;
    return next.item;
  };
}
