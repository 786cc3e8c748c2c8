import type { ReactNode } from 'react';
import type { Check, Result } from '../api/types.js';
import { TONE_ICONS, type Tone } from '../ui/tone.js';
import { checkName } from '../ui/words.js';

/** In the order in which they are shown. */
const STATUSES: Readonly<Record<Check['status'], readonly [Tone, string]>> = {
  failed: ['invalid', 'No'],
  indeterminate: ['indeterminate', 'Not known'],
  passed: ['valid', 'Yes'],
  skipped: ['aborted', 'Not checked'],
};
const rank = ({ status }: Check): number => Object.keys(STATUSES).indexOf(status);

interface Props {
  readonly checks: readonly Check[];
  readonly warnings?: Result['warnings'];
  /** Adds the codes, the clauses, and the evidence for what passed or does not apply. */
  readonly detailed?: boolean;
}

export function Checks({ checks, warnings = [], detailed = false }: Props): ReactNode {
  return (
    <ul className="checks">
      {checks
        .toSorted((a, b) => rank(a) - rank(b))
        .map(({ id, status, message, reason, spec }, i) => {
          const [tone, answer] = STATUSES[status];
          const Icon = TONE_ICONS[tone];
          return (
            <li key={i} data-tone={tone}>
              <Icon />
              <strong>{checkName(id)}</strong>
              <b>{answer}</b>
              {(detailed || status === 'failed' || status === 'indeterminate') && <p>{message}</p>}
              {detailed && <small>{[id, reason, spec].filter(Boolean).join(' · ')}</small>}
            </li>
          );
        })}
      {warnings.map(({ message }, i) => (
        <li key={`warning ${i}`} data-tone="info">
          <TONE_ICONS.info />
          <span>{message}</span>
          <b>Note</b>
        </li>
      ))}
    </ul>
  );
}
