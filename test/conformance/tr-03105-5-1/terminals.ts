// The terminal certificates of the plan's §8.1. All are in the gateway's folder at once, each chain under its own CVCA.
import { type TerminalPki, type TerminalPkiOptions, createTerminalPki } from '#specimens';
import { flipped } from './edits.js';
import { once } from './issuers.js';

export interface Terminals {
  readonly pki: TerminalPki;
  readonly files: Readonly<Record<string, Buffer>>;
}

const chains: (() => Terminals)[] = [];

/** Countries from QA on, which keep the references of the chains apart. */
const countryOf = (index: number) => String.fromCharCode(0x51 + Math.floor(index / 26), 0x41 + (index % 26));

/** `installed` says what the gateway is given of the chain: all of it, by default. */
export function terminals(
  options: Partial<TerminalPkiOptions> = {},
  installed = (pki: TerminalPki): Partial<Terminals> => ({ pki }),
) {
  const country = countryOf(chains.length);
  const chain = once((): Terminals => {
    const made = createTerminalPki({ at: new Date(), type: 'inspection', country, ...options });
    const { pki = made, files = pki.files } = installed(made);
    return { pki, files };
  });
  chains.push(chain);
  return chain;
}

export const withWrongSignature = (holder: 'dv' | 'terminal') => (pki: TerminalPki) => {
  const { holderReference, der } = pki[holder].certificate;
  return { files: { ...pki.files, [`${holderReference}.cvcert`]: flipped()(der) } };
};

export const DEFAULT_TERMINALS = terminals();

export const terminalFiles = () => Object.assign({}, ...chains.map((chain) => chain().files));
