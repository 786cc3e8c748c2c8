import { failed, listed, passed, skipped, undecided } from '../../emrtd/verify/outcome.js';
import { answeredWith } from '../exchange.js';
import type { Reading } from '../reading/read-application.js';
import type { EidRequest } from '../request.js';
import type { Outcome } from './codes.js';
import type { GroupState, Groups } from './groups.js';

/** Every group is optional, so one that the card does not have fails nothing. One that it will not give does. */
export function checkRequestedData(
  request: EidRequest,
  { answers, pseudonyms }: Reading,
  groups: Groups,
): Outcome<'requested-data'> {
  const { fields = [], pseudonym = false } = request;
  const asked = (...states: GroupState[]): string[] =>
    groups.having(...states).filter((field) => fields.includes(field));
  const conditions = [...answers].filter(([subject]) => subject !== 'validity');

  const unmet = conditions.filter(([, answer]) => answer === false).map(([subject]) => subject);
  if (unmet.length > 0) {
    return failed('value-not-accepted', `The holder does not meet the condition on ${listed(unmet)}`);
  }
  const withheld = [
    ...asked('withheld'),
    ...conditions.flatMap(([subject, status]) =>
      typeof status === 'number' ? answeredWith(`the question on ${subject}`, { status }) : [],
    ),
    ...pseudonyms.flatMap((found) => (found.id ? [] : `the pseudonym (${found.problem})`)),
  ];
  if (withheld.length > 0) {
    return undecided('element-withheld', `The card did not give all that was asked for: ${listed(withheld)}`);
  }
  const unusable = asked('unusable', 'altered');
  if (unusable.length > 0) {
    return undecided('element-unusable', `Damaged or altered: ${listed(unusable)}`);
  }
  if (conditions.length > 0 || pseudonym || fields.some((field) => field in groups.fields)) {
    return passed('The card gave what was asked for, and meets every condition');
  }
  return fields.length > 0
    ? undecided('no-elements', 'The card has none of the fields that were asked for')
    : skipped('nothing-requested', 'Nothing was asked about the holder');
}
