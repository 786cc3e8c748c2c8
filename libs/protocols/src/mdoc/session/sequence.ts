// A configured profile that sends several requests in one session, ISO 18013-5 §9.1.1.4.
import { FormatError } from '#pki';
import type { RequestProfile } from '../request/profile.js';
import { joinRequests } from './join-requests.js';

/** Each request asks the holder again, so no real procedure comes near this. */
export const MAX_REQUESTS = 8;

/** Its `documents` are all that its requests ask for, so whatever judges a response by them demands the whole. */
interface RequestSequence extends RequestProfile {
  readonly sequence: readonly [RequestProfile, ...RequestProfile[]];
}

/** The requests that a profile sends, in order. */
export function requestsOf(profile: RequestProfile | RequestSequence): RequestSequence['sequence'] {
  return 'sequence' in profile ? profile.sequence : [profile];
}

/** Reads a list of the names of single requests. Throws a `FormatError`. */
export function readSequence(
  name: string,
  names: unknown,
  known: ReadonlyMap<string, RequestProfile>,
): RequestSequence {
  const invalid = (problem: string): FormatError =>
    new FormatError('malformed', `request profile "${name}" ${problem}`);
  const list: readonly unknown[] = Array.isArray(names) && names.length <= MAX_REQUESTS ? names : [];
  const [first, ...others] = list.map((step, index) => {
    const request = typeof step === 'string' ? known.get(step.trim().toLowerCase()) : undefined;
    if (request === undefined) {
      throw invalid(`must have at sequence[${index}] one of: ${[...known.keys()].join(', ')}`);
    }
    return request;
  });
  if (first === undefined) {
    throw invalid(`must have a sequence of 1 to ${MAX_REQUESTS} names`);
  }
  try {
    return { ...others.reduce(joinRequests, { ...first, name }), sequence: [first, ...others] };
  } catch (error) {
    throw error instanceof RangeError ? invalid('demands different values of one element') : error;
  }
}
