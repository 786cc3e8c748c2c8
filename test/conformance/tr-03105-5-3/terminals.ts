// The gateway's terminals. It chooses one by the rights that a request needs, so each lacks what another is there for.
import { CV_ALGORITHMS, rightsOf } from '#pki';
import { createSectorKey, createTerminalPki, generateSpecimenKey } from '#specimens';

export const at = new Date();
/** The quickest curve. The cases that are about algorithms name their own. */
export const key = { type: 'ec', curve: 'P-256' } as const;
export const P256 = 12;

export function once<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => (made ??= make());
}

export const sectorKey = createSectorKey(key);

const authentication = (rights, options = {}) =>
  createTerminalPki({ at, key, type: 'authentication', terminal: { rights, sectorKeys: [sectorKey] }, ...options });

/** Only the inspection system may read it. */
export const INSPECTED_FIELD = 'nationality';
const WITHHELD = ['read-dg10', 'community-id-verification'];

/** Three generations of one CVCA. The gateway's terminal is under the last. */
export const generations = once(() => {
  const first = authentication(rightsOf('authentication').filter((right) => !WITHHELD.includes(right)));
  const second = first.link();
  return [first, second, second.link()];
});
export const service = () => generations()[2];

export const borderGenerations = once(() => {
  const first = createTerminalPki({ at, key, type: 'inspection' });
  const second = first.link();
  return [first, second, second.link()];
});
export const border = () => borderGenerations()[2];

/** It may ask about the community, and may not use the CAN. */
export const townHall = once(() => authentication(['community-id-verification'], { country: 'XA' }));

/** One for each algorithm of terminal authentication, under countries that ISO 3166 leaves to its users. */
export const byAlgorithm = once(() => {
  const rsa = generateSpecimenKey({ type: 'rsa', bits: 1536 });
  return CV_ALGORITHMS.map(({ name, scheme }, index) =>
    authentication(['read-dg5'], {
      country: `Q${'MNOPQRSTUVW'[index]}`,
      algorithm: name,
      key: scheme === 'ecdsa' ? key : rsa,
    }),
  );
});

export const terminalFiles = () =>
  Object.assign({}, ...[service(), border(), townHall(), ...byAlgorithm()].map(({ files }) => files));
