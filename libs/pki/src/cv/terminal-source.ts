// The terminal certificates that we hold keys for, and the chain to show to a given chip (TR-03110-3 §2.5).
import { KeyObject } from 'node:crypto';
import { hash } from '../keys/index.js';
import type { CvCertificate } from './certificate.js';
import { type Chat, effectiveAuthorization, missingRights } from './chat.js';
import { type CvHierarchy, type CvNode, linksByTrustPoint, resolveCvHierarchy } from './hierarchy.js';
import { cvKeyFinder } from './public-key.js';
import type { Right, TerminalType } from './rights.js';
import { type TerminalKey, softwareTerminalKey } from './terminal-key.js';
import { cvExpiresAt } from './values.js';

export interface TerminalSector {
  /** The first or the second of the certificate: tag `A0` or `A2` in restricted identification. */
  readonly position: 1 | 2;
  readonly hash: Buffer;
  /** The whole `7F49` object, if we hold it. */
  readonly key: Buffer | undefined;
  /** What block lists call the sector, if we were told. Most use the hash. */
  readonly id: Buffer | undefined;
}

export interface Terminal {
  readonly type: TerminalType;
  readonly certificate: CvCertificate;
  /** The effective authorization: what CVCA, DV and terminal certificate all allow. */
  readonly rights: Chat;
  /** The sectors that the certificate names. */
  readonly sectors: readonly TerminalSector[];
  /** The keys of `sectors` that we hold, in their order. */
  readonly sectorKeys: readonly Buffer[];
  /** The certificate description whose hash the certificate has, if we hold it. */
  readonly description?: Buffer | undefined;
  /** With the certificate's algorithm; ECDSA gives r ‖ s. */
  sign(data: Buffer): Promise<Buffer>;
}

export type TerminalProblem = 'no-terminal-certificate' | 'unknown-cvca' | 'terminal-certificate-expired';

export interface TerminalChain {
  readonly terminal: Terminal;
  /** What must be sent: any links, the DV's certificate, the terminal's. */
  readonly chain: readonly CvCertificate[];
}

export type TerminalChoice = TerminalChain | { readonly problem: TerminalProblem };

export interface TerminalSource {
  /** Whether there is a terminal of this type at all, be it expired. */
  has(type: TerminalType): boolean;
  /** Of the valid terminals that a chip with these trust points accepts: the newest of those with most of `wanted`. */
  choose(type: TerminalType, trustPoints: readonly string[], at: Date, wanted?: readonly Right[]): TerminalChoice;
  /** The same before the chip has named its trust points, as for the CHAT of PACE: all of them, newest first. */
  valid(type: TerminalType, at: Date): readonly Terminal[];
}

export interface TerminalMaterial {
  /** CVCA, link, DV and terminal certificates, in any order. What does not chain is left out. */
  readonly certificates: readonly CvCertificate[];
  readonly keys: readonly (TerminalKey | KeyObject)[];
  /** Whole `7F49` objects. */
  readonly sectorKeys?: readonly Buffer[];
  readonly sectorIds?: readonly { readonly sectorKey: Buffer; readonly id: Buffer }[];
  readonly descriptions?: readonly Buffer[];
}

/** A terminal under one DV certificate. A DV's key may be certified by several CVCAs. */
export interface TerminalRoute {
  readonly terminal: Terminal;
  readonly key: TerminalKey;
  readonly dv: CvCertificate;
  readonly cvca: CvCertificate;
  readonly links: ReadonlyMap<string, readonly CvCertificate[]>;
  /** The time in which all three certificates are valid; the end is not part of it. */
  readonly validFrom: Date;
  readonly expiresAt: Date;
}

function terminalOf(
  chain: [CvCertificate, CvCertificate, CvCertificate],
  key: TerminalKey,
  material: TerminalMaterial,
): Terminal {
  const [, dv, certificate] = chain;
  // §C.3: the extensions use the hash function that signed the certificate.
  const hashedTo = (digest: Buffer | undefined, held: readonly Buffer[] = []): Buffer | undefined =>
    digest && held.find((bytes) => hash(dv.publicKey.algorithm.hash, bytes).equals(digest));
  const sectors = certificate.sectorHashes.flatMap((digest, index): TerminalSector[] => {
    const sectorKey = hashedTo(digest, material.sectorKeys);
    const id = material.sectorIds?.find((named) => sectorKey?.equals(named.sectorKey))?.id;
    return digest ? [{ position: index === 0 ? 1 : 2, hash: digest, key: sectorKey, id }] : [];
  });
  return {
    type: certificate.chat.terminalType,
    certificate,
    rights: effectiveAuthorization(chain),
    sectors,
    sectorKeys: sectors.flatMap((sector) => sector.key ?? []),
    description: hashedTo(certificate.descriptionHash, material.descriptions),
    sign: (data) => key.sign(certificate.publicKey.algorithm, data),
  };
}

function routesOf({ certificate, issuers }: CvNode, key: TerminalKey, material: TerminalMaterial): TerminalRoute[] {
  return issuers.map(({ certificate: dv, issuers: cvcas }) => {
    const cvca = cvcas.map((node) => node.certificate).reduce((a, b) => (b.expirationDate > a.expirationDate ? b : a));
    return {
      terminal: terminalOf([cvca, dv, certificate], key, material),
      key,
      dv,
      cvca,
      links: linksByTrustPoint(cvcas),
      validFrom: new Date(Math.max(dv.effectiveDate.getTime(), certificate.effectiveDate.getTime())),
      expiresAt: new Date(Math.min(...[cvca, dv, certificate].map((each) => cvExpiresAt(each).getTime()))),
    };
  });
}

function newestFirst(a: TerminalRoute, b: TerminalRoute): number {
  const [first, second] = [a.terminal.certificate, b.terminal.certificate];
  return (
    second.effectiveDate.getTime() - first.effectiveDate.getTime() ||
    b.expiresAt.getTime() - a.expiresAt.getTime() ||
    second.holderReference.localeCompare(first.holderReference, 'en')
  );
}

const isValid = (route: TerminalRoute, at: Date): boolean => route.validFrom <= at && at < route.expiresAt;

/** Every signature is verified here, once, so that a choice costs no cryptography. */
export class TerminalSet implements TerminalSource {
  readonly hierarchy: CvHierarchy;
  /** Newest first. */
  readonly routes: readonly TerminalRoute[];

  constructor(material: TerminalMaterial) {
    const keyOf = cvKeyFinder(material.keys.map((key) => (key instanceof KeyObject ? softwareTerminalKey(key) : key)));
    this.hierarchy = resolveCvHierarchy(material.certificates);
    this.routes = this.hierarchy.nodes
      .filter(({ certificate }) => certificate.chat.role === 'terminal')
      .flatMap((node) => {
        const key = keyOf(node.certificate.publicKey);
        return key ? routesOf(node, key, material) : [];
      })
      .sort(newestFirst);
  }

  has(type: TerminalType): boolean {
    return this.routes.some(({ terminal }) => terminal.type === type);
  }

  valid(type: TerminalType, at: Date): Terminal[] {
    return this.routes.filter((route) => route.terminal.type === type && isValid(route, at)).map((r) => r.terminal);
  }

  choose(type: TerminalType, trustPoints: readonly string[], at: Date, wanted: readonly Right[] = []): TerminalChoice {
    const accepted = this.routes.filter(
      ({ terminal, links }) => terminal.type === type && trustPoints.some((point) => links.has(point)),
    );
    const lacks = ({ terminal }: TerminalRoute): number => missingRights(terminal.rights, wanted).length;
    const [best] = accepted.filter((route) => isValid(route, at)).sort((a, b) => lacks(a) - lacks(b));
    if (best) {
      const paths = trustPoints.map((point) => best.links.get(point)).filter((links) => links !== undefined);
      const links = paths.reduce((a, b) => (b.length < a.length ? b : a));
      return { terminal: best.terminal, chain: [...links, best.dv, best.terminal.certificate] };
    }
    if (accepted.some(({ expiresAt }) => at >= expiresAt)) {
      return { problem: 'terminal-certificate-expired' };
    }
    return { problem: accepted.length === 0 && this.has(type) ? 'unknown-cvca' : 'no-terminal-certificate' };
  }
}

export function createTerminalSource(material: TerminalMaterial): TerminalSource {
  return new TerminalSet(material);
}
