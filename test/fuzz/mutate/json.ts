// Changes one value of a JSON document.
import { type Mutator, mutateBytes } from './bytes.js';

function parsed(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}

function placesIn(parent: object, depth = 0): [parent: object, key: string][] {
  return Object.entries(parent).flatMap(([key, value]) => [
    [parent, key],
    ...(typeof value === 'object' && value !== null && depth < 40 ? placesIn(value, depth + 1) : []),
  ]);
}

export const mutateJson: Mutator = (bytes, other, choose) => {
  const holder = [parsed(bytes)];
  if (holder[0] === undefined) {
    return mutateBytes(bytes, other, choose);
  }
  const [parent, key] = choose.of(placesIn(holder));
  const [donor, donorKey] = choose.of(placesIn([parsed(other)]));
  const old = parent[key];
  const value = choose.of([
    () => choose.of([undefined, undefined, null, true, false, [], {}, 0.5, -1, 1e308, -1e308]),
    () => donor[donorKey],
    () => choose.text(),
    () => choose.number(),
    () => Array(choose.times(JSON.stringify([old]).length) - 1).fill(Array.isArray(old) ? old[0] : old),
    () => ({ ...(typeof old === 'object' && old), [choose.text()]: donor[donorKey] }),
    () => (typeof old === 'string' ? mutateBytes(Buffer.from(old), other, choose).toString() : String(choose.number())),
  ])();
  Object.defineProperty(parent, key, { value });
  return Buffer.from(JSON.stringify(holder[0]) ?? '');
};
