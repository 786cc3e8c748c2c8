import { TrustStore } from '../trust/index.js';
import { admitTrust } from './admission/admit.js';
import { trustMaterialOf } from './material.js';
import { readTrustFile } from './read.js';
import type { TrustPolicy, TrustProblem } from './types.js';

export interface TrustFile {
  /** Names the source in results and problems. */
  readonly name: string;
  readonly bytes: Buffer;
  /** For a bare root that does not show what it is for. */
  readonly purpose?: TrustPolicy['purpose'];
}

/**
 * Trusts what the files hold, in any format that `--trust` takes. A list must still be as its signer made it: what is
 * left out is in `problems`. Throws `FormatError` for a file that is damaged as a whole.
 */
export function loadTrust(files: readonly TrustFile[], at: Date): { trust: TrustStore; problems: TrustProblem[] } {
  const admitted = files.map(({ name, bytes, purpose }) => ({
    name,
    ...admitTrust(readTrustFile(bytes, name), { at, vouched: 'everything', purpose }),
  }));
  return {
    trust: new TrustStore(trustMaterialOf(admitted.map(({ name, items }) => [name, items]))),
    problems: admitted.flatMap(({ problems }) => problems),
  };
}
