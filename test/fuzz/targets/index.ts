import type { Target } from '../target.js';

/** The targets that each file here exports. A file is loaded only when one of them is asked for. */
const FILES = {
  pki: ['tlv', 'x509', 'cms', 'lists', 'vical', 'containers', 'cv'],
  passport: ['mrz', 'lds', 'passport', 'lds2'],
  cards: ['eid', 'signature'],
  mdoc: ['cbor', 'mdoc', 'elements', 'engagement', 'jwt'],
  link: ['events', 'settings'],
  readings: ['passportChip', 'eidChip', 'signatureChip'],
};

export const TARGET_NAMES = Object.values(FILES).flat();

export async function loadTarget(name: string): Promise<Target> {
  const [file] = Object.entries(FILES).find(([, names]) => names.includes(name));
  return (await import(`./${file}.js`))[name];
}
