// Who asks whom for a certificate: what the operator typed, filled in from the folder.
import type { CvCertificate, CvNode, TerminalRoute } from '#pki';
import { TerminalError } from './errors.js';
import type { Holdings } from './holdings.js';
import { checkedHolderReference, nameOf, nextReference } from './references.js';

const wrong = (message: string): TerminalError => new TerminalError('unusable', message);
const newestFirst = (a: CvCertificate, b: CvCertificate): number =>
  b.effectiveDate.getTime() - a.effectiveDate.getTime() || b.holderReference.localeCompare(a.holderReference, 'en');

function isNamed({ holderReference }: CvCertificate, typed: string): boolean {
  return [holderReference, nameOf(holderReference)].some(
    (name) => name.toLowerCase() === typed.trim().normalize().toLowerCase(),
  );
}

/** Fails unless all are certificates of one holder. */
function assertOneHolder(names: readonly string[], flag: string): void {
  if (new Set(names).size > 1) {
    throw wrong(`Say with ${flag} which of these is meant: ${[...new Set(names)].join(', ')}`);
  }
}

export function findRenewed({ set }: Holdings, renew: string | true, at: Date): TerminalRoute {
  const routes = set.routes.filter(({ terminal }) => renew === true || isNamed(terminal.certificate, renew));
  const route = routes.find(({ validFrom, expiresAt }) => validFrom <= at && at < expiresAt) ?? routes[0];
  if (!route) {
    throw wrong('There is no such terminal certificate with its key to renew. `idgate cvc list` shows them');
  }
  // One terminal has a certificate under each state's CVCA, and these differ only in their sequence numbers.
  const newestOf = (each: TerminalRoute): string => {
    const { certificate } = each.terminal;
    const kin = routes.find(
      ({ terminal, cvca }) =>
        nameOf(cvca.holderReference) === nameOf(each.cvca.holderReference) &&
        isNamed(terminal.certificate, nameOf(certificate.holderReference)),
    );
    return (kin ?? each).terminal.certificate.holderReference;
  };
  if (
    renew === true ||
    !routes.every(({ terminal }) => terminal.certificate.holderReference === route.terminal.certificate.holderReference)
  ) {
    assertOneHolder(routes.map(newestOf), '--renew');
  }
  return route;
}

const cvcaNameOf = ({ certificate }: CvNode): string =>
  nameOf(certificate.chat.role === 'cvca' ? certificate.holderReference : certificate.authorityReference);

/** The newest certificate that fits: a DV's if there is one, else a CVCA's. */
export function findIssuer(
  { set }: Holdings,
  issuer: string | undefined,
  renewed: TerminalRoute | undefined,
): CvCertificate {
  const fits = (node: CvNode): boolean => {
    if (issuer !== undefined) {
      return isNamed(node.certificate, issuer);
    }
    return (
      !renewed ||
      (cvcaNameOf(node) === nameOf(renewed.cvca.holderReference) &&
        isNamed(node.certificate, nameOf(renewed.dv.holderReference)))
    );
  };
  const nodes = set.hierarchy.nodes
    .filter((node) => node.certificate.chat.role !== 'terminal' && fits(node))
    .sort((a, b) => newestFirst(a.certificate, b.certificate));
  const dvs = nodes.filter(({ certificate }) => certificate.chat.role !== 'cvca');
  const [best] = dvs.length > 0 ? dvs : nodes;
  if (!best) {
    const lacking = issuer === undefined ? 'no CVCA or DV certificate' : 'no CVCA or DV certificate of that name';
    throw wrong(
      `The folder has ${lacking}, which fixes the key's algorithm and size: add it with \`idgate cvc import\``,
    );
  }
  const isExact = nodes.every(({ certificate }) => certificate.holderReference === best.certificate.holderReference);
  const isOther = (node: CvNode): boolean =>
    cvcaNameOf(node) !== cvcaNameOf(best) ||
    (dvs.includes(node) && !isNamed(node.certificate, nameOf(best.certificate.holderReference)));
  const others = isExact ? [] : nodes.filter(isOther);
  assertOneHolder(
    [best, ...others].map(({ certificate }) => certificate.holderReference),
    '--issuer',
  );
  return best.certificate;
}

/** `reserved` are the references of open requests to other issuers, which a renewal counts past. */
export function findHolder(
  { certificates }: Holdings,
  holder: string | undefined,
  renewed: TerminalRoute | undefined,
  reserved: readonly string[],
): string {
  const taken = new Set(certificates.map(({ holderReference }) => holderReference));
  if (holder !== undefined) {
    const reference = checkedHolderReference(holder);
    if (taken.has(reference)) {
      throw wrong(`${reference} has a certificate already. Each key needs a new sequence number: see --renew`);
    }
    return reference;
  }
  if (!renewed) {
    throw wrong('Give the holder reference that the DV has assigned, such as UTGATE00001, or --renew');
  }
  let next = checkedHolderReference(renewed.terminal.certificate.holderReference);
  for (let tried = 0; taken.has(next) || reserved.includes(next); tried++) {
    if (tried > taken.size + reserved.length) {
      throw wrong('Every sequence number is in use: delete expired certificates from the folder');
    }
    next = nextReference(next);
  }
  return next;
}
