// The table that `npm run conformance` prints, and the lists below it.
import { type Judgement, PROFILES } from './judge.js';

export interface Judged {
  readonly id: string;
  readonly title: string;
  /** In the order of the profiles. */
  readonly judgements: readonly Judgement[];
}

const COLUMNS = [
  [0, 'passed'],
  [0, 'failed'],
  [0, 'not applicable'],
  [1, 'passed'],
  [1, 'differs'],
  [1, 'failed'],
] as const;
const NAME_WIDTH = 44;

const line = (name: string, cells: readonly (string | number)[]) =>
  name.padEnd(NAME_WIDTH) + cells.map((cell, index) => String(cell).padStart(COLUMNS[index][1].length + 2)).join('');

export const heading = (plan: string) =>
  `\n${plan}\n${''.padEnd(NAME_WIDTH + 2)}${PROFILES[0].padEnd(32)}${PROFILES[1]}\n` +
  line(
    'Unit',
    COLUMNS.map(([, state]) => state),
  );

export const counts = (name: string, cases: readonly Judged[]) =>
  line(
    name,
    COLUMNS.map(([profile, state]) => cases.filter(({ judgements }) => judgements[profile].state === state).length),
  );

function byNote(title: string, cases: readonly Judged[], profile: number, state: Judgement['state']) {
  const ids = new Map<string, string[]>();
  for (const { id, judgements } of cases.filter(({ judgements }) => judgements[profile].state === state)) {
    for (const note of new Set(judgements[profile].notes)) {
      ids.set(note, [...(ids.get(note) ?? []), id]);
    }
  }
  return ids.size === 0 ? [] : [`\n${title}`, ...[...ids].map(([note, named]) => `  ${named.join(', ')}\n    ${note}`)];
}

export function details(cases: readonly Judged[]): string[] {
  const failures = cases.flatMap(({ id, title, judgements }) =>
    judgements.flatMap(({ state, notes }, index) =>
      state === 'failed' ? [`  ${id} under ${PROFILES[index]}: ${title}`, ...notes.map((note) => `    ${note}`)] : [],
    ),
  );
  return [
    ...byNote('Not applicable', cases, 0, 'not applicable'),
    ...byNote('Where the default profile differs', cases, 1, 'differs'),
    ...(failures.length > 0 ? ['\nFAILED', ...failures] : []),
  ];
}
