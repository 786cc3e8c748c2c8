import type { ReactNode } from 'react';
import type { Result } from '../api/types.js';
import { TONE_ICONS, type Tone } from '../ui/tone.js';
import { verdictName } from '../ui/words.js';

interface Props {
  readonly verdict: Tone;
  readonly title?: string;
  readonly advice?: string;
  readonly large?: boolean;
}

/** Colour, shape and word each give the verdict. */
export function Banner({ verdict, title = verdictName(verdict), advice, large }: Props): ReactNode {
  const Icon = TONE_ICONS[verdict];
  return (
    <div className="banner" data-tone={verdict} data-large={large} role="status">
      <Icon />
      <div>
        <h2>{title}</h2>
        {advice && <p>{advice}</p>}
      </div>
    </div>
  );
}

/** What the person at the desk does next. */
export function adviceFor({ verdict, message, checks }: Result, hasPortrait: boolean): string | undefined {
  const failed = checks.filter(({ status }) => status === 'failed');
  switch (verdict) {
    case 'valid':
      return hasPortrait ? 'Compare the portrait with the traveller.' : 'No check has failed.';
    case 'invalid':
      if (failed.every(({ id }) => id === 'requested-data')) {
        return 'The document does not meet what was asked for.';
      }
      return failed.every(({ reason }) => reason === 'document-expired')
        ? 'The document has expired. Ask for another.'
        : 'Refer the traveller to an officer.';
    case 'indeterminate':
      return 'Check the document by hand.';
    case 'aborted':
      return message;
  }
}
