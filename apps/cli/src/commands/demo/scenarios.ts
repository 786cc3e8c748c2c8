// Every specimen of the demo in one shape, whatever its kind, and how it is presented.
import { type Demo, type RunningGateway, parseNewSession } from '#gateway';
import type { SessionOutcome } from '#messaging';
import { TrustStore, joinTrustMaterial } from '#pki';
import type { VirtualReader } from '#reader-agent';
import {
  type CardScenario,
  type CardScenarioSet,
  type MdocScenario,
  type Scenario as PassportScenario,
  type ServerScenario,
  type ServerScenarios,
  cardScenarioSets,
  createMdocScenarios,
  createScenarios,
} from '#specimens';

type Listed = Demo['scenarios'][number];

export interface Scenario extends Listed {
  readonly expected: PassportScenario['expected'];
  /** What its session is armed with, as in POST /v1/sessions. Without it, the reader starts the session. */
  readonly session?: object;
  presentAt(reader: VirtualReader): Promise<SessionOutcome>;
}

export interface Repertoire {
  readonly scenarios: readonly Scenario[];
  readonly trust: TrustStore;
  readonly cards: readonly CardScenarioSet[];
  readonly genuine: PassportScenario;
}

const ANSWER_WAIT_MS = 60_000;

function ofCard(scenario: PassportScenario | CardScenario): Scenario {
  const { name, description, expected } = scenario;
  const { session, secrets }: Partial<CardScenario> = scenario;
  const kind = session?.eid ? 'eid' : session?.signature ? 'signature-card' : 'passport';
  const presentAt = (reader: VirtualReader): Promise<SessionOutcome> => {
    const { chip, scan } = scenario.present();
    return reader.present(chip, scan);
  };
  return { name, kind, description, expected, session, secrets, presentAt };
}

function ofPhone(scenario: MdocScenario | ServerScenario): Scenario {
  const { name, description, expected, request } = scenario;
  const presentAt = (reader: VirtualReader): Promise<SessionOutcome> => reader.presentPhone(scenario.present());
  return { name, kind: 'mdoc', description, expected, session: { request }, presentAt };
}

export function createRepertoire(at: Date, issuer: ServerScenarios): Repertoire {
  const [passports, phones, cards] = [createScenarios(at), createMdocScenarios(at), cardScenarioSets(at)];
  const [genuine] = passports.scenarios;
  if (genuine?.name !== 'passport-genuine') {
    throw new Error('The first passport is not the genuine one');
  }
  return {
    scenarios: [
      ...passports.scenarios.map(ofCard),
      ...[...phones.scenarios, ...issuer.scenarios].map(ofPhone),
      ...cards.flatMap(({ scenarios }) => scenarios.map(ofCard)),
    ],
    trust: new TrustStore(joinTrustMaterial(...[passports, phones, issuer, ...cards].map(({ trust }) => trust))),
    cards,
    genuine,
  };
}

/** Returns the session's id. Throws a `Refusal`. */
export async function armFor({ sessions }: RunningGateway, reader: VirtualReader, scenario: Scenario): Promise<string> {
  // A card that still lay there would be read at once.
  reader.remove();
  return (await sessions.arm(parseNewSession({ readerId: reader.id, ...scenario.session }))).id;
}

/** Types what the holder would. A question that the scenario does not foresee is declined. */
async function answerAsHolder({ sessions }: RunningGateway, id: string, secrets: Scenario['secrets']): Promise<void> {
  for (let asked = 0; ; asked++) {
    const { needs } = await sessions.get(id, { waitMs: ANSWER_WAIT_MS, withoutData: true });
    if (!needs) {
      return;
    }
    const next = secrets?.[asked];
    await sessions.answer(id, needs.id, next?.secret === needs.secret ? next.value : null);
  }
}

export async function presentUnattended(
  gateway: RunningGateway,
  reader: VirtualReader,
  scenario: Scenario,
): Promise<SessionOutcome> {
  const id = scenario.session && (await armFor(gateway, reader, scenario));
  const answering = id !== undefined && scenario.secrets ? answerAsHolder(gateway, id, scenario.secrets) : undefined;
  // A question can be over before it is answered. The outcome then says why.
  answering?.catch(() => undefined);
  return scenario.presentAt(reader);
}
