// Reads a source that has deltas: those alone while they keep its block lists current, and else the complete list.
import { type TrustProblem, type TrustReading, describeProblem, isCurrentBlockList } from '#pki';
import type { TrustState } from '#store';
import { admit, apply, blockListsOf } from './apply.js';
import { type FetchOptions, type Fetched, fetchSource } from './fetch.js';
import { type Source, isUrl } from './sources.js';

/** In a delta's URL, it stands for the id of the list that is held, in hex. */
const BASE = /\{base\}|%7Bbase%7D/gi;

const problem = (code: TrustProblem['code'], message: string, refused: boolean): TrustProblem => ({
  file: '',
  where: '',
  code,
  message,
  refused,
});

/** Nothing else is taken from such a source, as the next reading of deltas alone would drop it. */
function joined(...readings: readonly TrustReading[]): TrustReading {
  return {
    objects: readings.flatMap(({ objects }) => objects.filter(({ type }) => type === 'block-list')),
    problems: readings.flatMap(({ problems }) => problems),
  };
}

function deltaAddresses(source: Source, state: TrustState): string[] {
  const bases = blockListsOf(state, source.name).map(({ listId }) => listId);
  const addresses = source.deltas?.flatMap((delta) =>
    isUrl(delta) && delta.search(BASE) >= 0 ? bases.map((base) => delta.replace(BASE, base)) : [delta],
  );
  return [...new Set(addresses)];
}

/** A delta that is not to be had is only remarked on: a provider may have none while nothing has changed. */
async function readDeltas(
  source: Source,
  addresses: readonly string[],
  { client, signal }: FetchOptions,
): Promise<TrustReading> {
  const readings: TrustReading[] = [];
  for (const address of addresses) {
    const fetched = await fetchSource({ ...source, address, remote: isUrl(address) }, { client, signal });
    if (fetched.outcome === 'read') {
      readings.push(fetched.reading);
    } else if (fetched.outcome === 'down') {
      const message = `a delta cannot be had: ${fetched.problem.message}`;
      readings.push({ objects: [], problems: [problem('unreadable', message, false)] });
    }
  }
  return joined(...readings);
}

/** What a reading would make of the state. Nothing is published. */
function trial(
  state: TrustState,
  source: Source,
  reading: TrustReading,
  at: Date,
): { state: TrustState; refusal?: TrustProblem } {
  const applied = apply(state, source, admit(state, source, reading, at));
  return { state: applied.state, refusal: applied.problems.find(({ refused }) => refused) };
}

/** `fetchSource`, for any source. */
export async function fetchWithDeltas(
  source: Source,
  state: TrustState,
  at: Date,
  options: FetchOptions,
): Promise<Fetched> {
  if (source.deltas === undefined) {
    return fetchSource(source, options);
  }
  const { validators } = options;
  const asked = deltaAddresses(source, state);
  const deltas = await readDeltas(source, asked, options);
  const tried = trial(state, source, deltas, at);
  const lists = blockListsOf(tried.state, source.name);
  // A path costs no download, and whoever puts a new list there wants it read.
  if (source.remote && !tried.refusal && lists.every((list) => isCurrentBlockList(list, at))) {
    return { outcome: 'read', reading: deltas, validators };
  }

  const complete = await fetchSource(source, options);
  if (complete.outcome === 'read') {
    const cause = source.remote && lists.length > 0 && deltas.objects.length > 0 ? tried.refusal : undefined;
    const remarks = cause
      ? [problem(cause.code, `the complete list was fetched, because ${describeProblem(cause)}`, false)]
      : [];
    // A server makes deltas for a base that we name, so those for the complete list may be others.
    const isTemplate = source.deltas.some((delta) => delta.search(BASE) >= 0);
    const further = isTemplate ? deltaAddresses(source, trial(state, source, complete.reading, at).state) : asked;
    const following = String(further) === String(asked) ? deltas : await readDeltas(source, further, options);
    return { ...complete, reading: joined(complete.reading, following, { objects: [], problems: remarks }) };
  }
  if (deltas.objects.length === 0) {
    return complete;
  }
  const down =
    complete.outcome === 'down'
      ? [problem('unreadable', `the complete list cannot be had: ${complete.problem.message}`, true)]
      : [];
  return { outcome: 'read', reading: joined(deltas, { objects: [], problems: down }), validators };
}
