// BSI TR-03105-5.1 §5.5: an inspection has failed if its terminal authentication has.
import type { SensitiveEvidence } from '../evidence.js';
import type { NotReadReason } from '../reading/sensitive/requests.js';
import { type Outcome, listed, passed, undecided } from './outcome.js';

/** Here nothing went wrong: the document lacks the data, or its issuer does not let this terminal have it. */
const IN_ORDER: readonly NotReadReason[] = ['not-on-document', 'terminal-right-missing'];

export function checkRequestedData({ requested }: SensitiveEvidence): Outcome<'requested-data'> {
  const lacking = [...requested].flatMap(([name, outcome]) =>
    outcome === 'read' || IN_ORDER.includes(outcome.reason) ? [] : [{ name, ...outcome }],
  );
  const [first] = lacking;
  return first === undefined
    ? passed('All that was asked for, and that the terminal may have, was read')
    : undecided('not-obtained', `Not read: ${listed(lacking.map(({ name }) => name))}, because ${first.message}`);
}
