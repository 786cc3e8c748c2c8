// What must hold after a run. Each check returns what it finds wrong.
import type { Evidence } from './evidence.js';

export const TAKEOVER_LIMIT_MS = 10_000;

type Card = Evidence['cards'][0];

export const verdictOn = ({ shown }: Card) => shown.find(({ verdict }) => verdict !== 'aborted');

function outcomesByOpening({ outcomes, openingOf }: Evidence) {
  const found = new Map<string, Evidence['outcomes']>();
  outcomes.forEach((outcome) =>
    found.set(openingOf[outcome.id], [...(found.get(openingOf[outcome.id]) ?? []), outcome]),
  );
  return (opening: string) => found.get(opening) ?? [];
}

/** Each card that has a verdict, with what its reader showed and the audit record of that id. */
function verdicts({ cards, outcomes }: Evidence) {
  const records = new Map(outcomes.map((outcome) => [outcome.id, outcome]));
  return cards
    .filter(verdictOn)
    .map((card) => ({ card, shown: verdictOn(card), record: records.get(verdictOn(card).resultId) }));
}

/** From each SIGKILL to the last verdict on a card that was there by then, or came while no gateway had its reader. */
export function takeoverTimes({ faults, cards }: Evidence) {
  return faults
    .filter(({ name }) => name.startsWith('kill a gateway'))
    .map(({ from }) =>
      cards
        .filter((card) => card.placedAt < from + 5000 && verdictOn(card))
        .reduce((latest, card) => Math.max(latest, verdictOn(card).at - from), 0),
    );
}

export const CHECKS = {
  'every opened session has exactly one audited outcome'(evidence) {
    const { openings, outcomes, openingOf } = evidence;
    const [outcomesOf, opened] = [outcomesByOpening(evidence), new Set(openings.map(({ id }) => id))];
    return [
      ...openings.filter(({ id }) => outcomesOf(id).length !== 1).map(({ id }) => `${id} has ${outcomesOf(id).length}`),
      ...outcomes.filter(({ id }) => !opened.has(openingOf[id])).map(({ id }) => `${id} was never opened`),
    ];
  },

  'no forged specimen was valid'(evidence) {
    const outcomesOf = outcomesByOpening(evidence);
    const verdictsOf = (card: Card) =>
      [...card.shown, ...card.openings.flatMap(outcomesOf)].map(({ verdict }) => verdict);
    return evidence.cards.filter((card) => card.forged && verdictsOf(card).includes('valid')).map(({ id }) => id);
  },

  'no result went to the wrong session or reader'(evidence) {
    const { openings, openingOf, numbers } = evidence;
    const outcomesOf = outcomesByOpening(evidence);
    const misplaced = verdicts(evidence).filter(
      ({ card, shown: { resultId, verdict }, record }) =>
        !card.openings.includes(openingOf[resultId]) ||
        numbers[resultId] !== card.documentNumber ||
        record?.verdict !== verdict,
    );
    const misfiled = openings.filter(({ id, readerId }) => outcomesOf(id).some((each) => each.readerId !== readerId));
    return [...misplaced.map(({ card }) => card), ...misfiled].map(({ id }) => id);
  },

  /** Commands in the clear can repeat by right, so those are held against the number that the gateway sent. */
  'no card got an APDU twice'(evidence) {
    const miscounted = verdicts(evidence).filter(({ shown, record }) => shown.apdus !== record?.stats.apdus);
    return [...evidence.cards.filter((card) => card.repeatedApdus > 0), ...miscounted.map(({ card }) => card)].map(
      ({ id }) => id,
    );
  },

  'every card that stayed on its reader was verified in the end'({ cards }) {
    const owed = cards.filter((card) => !card.agentKilled || verdictOn(card));
    return owed.filter((card) => verdictOn(card)?.verdict !== (card.forged ? 'invalid' : 'valid')).map(({ id }) => id);
  },

  'service was back within 10 s of a gateway being killed'(evidence) {
    return takeoverTimes(evidence).flatMap((ms) => (ms > TAKEOVER_LIMIT_MS ? [`${ms} ms`] : []));
  },

  /** A session that starts again was aborted, whatever its reader showed. */
  'SIGTERM aborted no session'(evidence) {
    const outcomesOf = outcomesByOpening(evidence);
    return evidence.faults
      .filter(({ name }) => name === 'stop a gateway')
      .flatMap(({ from, to, exitStatus }) => [
        ...(exitStatus === 0 ? [] : [`exit status ${exitStatus}`]),
        ...evidence.cards
          .filter((card) => card.placedAt < to && verdictOn(card)?.at > from)
          .flatMap((card) => card.openings.flatMap(outcomesOf))
          .filter(({ verdict, time }) => verdict === 'aborted' && Date.parse(time) >= from && Date.parse(time) <= to)
          .map(({ id, reason }) => `${id} ended ${reason}`),
      ]);
  },

  'nothing authentic was audited as forged': ({ dropped }) =>
    dropped.filter((cause) => !['malformed', 'stale'].includes(cause)),
} satisfies Record<string, (evidence: Evidence) => string[]>;
