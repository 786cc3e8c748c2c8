import { TrustStore } from '../trust/index.js';
import { admitTrust } from './admission/admit.js';
import { trustMaterialOf } from './material.js';
import { readTrustFile } from './read.js';
import type { TrustPolicy, TrustProblem, TrustReading } from './types.js';

export interface TrustFile {
  /** Names the source in results and problems. */
  readonly name: string;
  readonly bytes: Buffer;
  /** For a bare root that does not show what it is for. */
  readonly purpose?: TrustPolicy['purpose'];
}

/** A delta means nothing without its other half and its base, so files of block lists alone join the first of them. */
export function withDeltasJoined<File extends { readonly reading: TrustReading }>(files: readonly File[]): File[] {
  const isDelta = (object: TrustReading['objects'][number]): boolean =>
    object.type === 'block-list' && object.part !== 'complete';
  const group = files.filter(({ reading }) => holdsBlockListsAlone(reading));
  const objects = group.flatMap(({ reading }) => reading.objects);
  if (!objects.some(isDelta)) {
    return [...files];
  }
  const reading = { objects, problems: group.flatMap((file) => file.reading.problems) };
  return files.flatMap((file) => (file === group[0] ? [{ ...file, reading }] : group.includes(file) ? [] : [file]));
}

export function holdsBlockListsAlone({ objects }: TrustReading): boolean {
  return objects.length > 0 && objects.every(({ type }) => type === 'block-list');
}

/**
 * Trusts what the files hold, in any format that `--trust` takes. A list must still be as its signer made it: what is
 * left out is in `problems`. Throws `FormatError` for a file that is damaged as a whole.
 */
export function loadTrust(files: readonly TrustFile[], at: Date): { trust: TrustStore; problems: TrustProblem[] } {
  const read = files.map((file) => ({ ...file, reading: readTrustFile(file.bytes, file.name) }));
  const admitted = withDeltasJoined(read).map(({ name, reading, purpose }) => ({
    name,
    ...admitTrust(reading, { at, vouched: 'everything', purpose }),
  }));
  return {
    trust: new TrustStore(trustMaterialOf(admitted.map(({ name, items }) => [name, items]))),
    problems: admitted.flatMap(({ problems }) => problems),
  };
}
