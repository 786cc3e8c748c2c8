// RFC 5280 §6.1.3 and §6.1.4, for a path whose signatures verify.
import { ExtensionOid } from '../x509/extensions.js';
import type { Certificate } from '../x509/index.js';
import { failed, placeIn, timeText } from './findings.js';
import { checkNameConstraints } from './name-constraints.js';
import type { Path, Search } from './paths.js';
import type { ChainReason, Finding } from './types.js';

export type Fault = Finding<ChainReason> | undefined;

/** These grant or withhold a right, so an unreadable one cannot be passed over even when it is not critical. */
const DECISIVE: readonly string[] = [
  ExtensionOid.keyUsage,
  ExtensionOid.extendedKeyUsage,
  ExtensionOid.basicConstraints,
];
const DOCUMENT_TYPES: readonly string[] = [ExtensionOid.documentTypes, ExtensionOid.oldDocumentTypes];

export function checkValidity(
  certificate: Certificate,
  at: Date,
  role: 'anchor' | 'intermediate' | 'signer',
  label: string,
): Fault {
  switch (placeIn(certificate, at)) {
    case 'before':
      return failed(`${role}-not-yet-valid`, `${label} is not valid before ${timeText(certificate.notBefore)}`);
    case 'after':
      return failed(`${role}-expired`, `${label} expired at ${timeText(certificate.notAfter)}`);
    case 'within':
      return undefined;
  }
}

/** Indonesian and Moldovan signers have a malformed document type list, so that only gives a warning. */
export function checkExtensions({ extensions }: Certificate, label: string): Fault {
  const [unknown] = extensions.unknownCritical;
  if (unknown) {
    return failed('unknown-critical-extension', `${label} has the unknown critical extension ${unknown}`);
  }
  const malformed = extensions.malformed.find(
    ({ oid, critical }) => DECISIVE.includes(oid) || (critical && !DOCUMENT_TYPES.includes(oid)),
  );
  return (
    malformed && failed('malformed-certificate', `${label} has a malformed or repeated extension ${malformed.oid}`)
  );
}

/** §6.1.4 k and n. */
export function maySignCertificates({ extensions }: Certificate): boolean {
  return extensions.basicConstraints?.ca === true && extensions.keyUsage?.includes('keyCertSign') !== false;
}

function checkIntermediate(certificate: Certificate, at: Date): Fault {
  const label = `The intermediate ${certificate.subject.text}`;
  if (!maySignCertificates(certificate)) {
    return failed('issuer-not-ca', `${label} may not issue certificates`);
  }
  // Critical or not: to pass over it would widen what the issuer allowed.
  if (certificate.extensions.all.some(({ oid }) => oid === ExtensionOid.policyConstraints)) {
    return failed('unknown-critical-extension', `${label} has policy constraints, which are not processed`);
  }
  return checkExtensions(certificate, label) ?? checkValidity(certificate, at, 'intermediate', label);
}

/** §6.1.4 l and m: self-issued certificates do not count. An anchor's own limit holds too. */
function checkLength(authorities: readonly Certificate[]): Fault {
  let below = 0;
  for (const { subject, issuer, extensions } of authorities) {
    const limit = extensions.basicConstraints?.pathLength ?? Infinity;
    if (below > limit) {
      return failed('path-too-long', `${subject.text} allows ${limit} authorities below it, and the path has ${below}`);
    }
    below += subject.key === issuer.key ? 0 : 1;
  }
  return undefined;
}

function checkNames({ profile }: Search, { anchor, issued }: Path): Fault {
  const form = profile.looseNames ? 'looseKey' : 'key';
  for (const [position, { issuer }] of issued.entries()) {
    const { subject } = issued[position + 1] ?? anchor.certificate;
    if (issuer[form] !== subject[form]) {
      return failed('issuer-name-mismatch', `A certificate signed by ${subject.text} names another issuer`);
    }
  }
  return undefined;
}

function checkDistrust({ index }: Search, { anchor, issued }: Path): Fault {
  const distrusted = [anchor.certificate, ...issued.slice(1)].find((certificate) => index.isDistrusted(certificate));
  return distrusted && failed('anchor-distrusted', `The key of ${distrusted.subject.text} is distrusted`);
}

/** Everything but the rules for the lowest certificate. An anchor need not be marked as an authority. */
export function checkAuthorities(search: Search, path: Path): Fault {
  const { certificate: anchor } = path.anchor;
  const intermediates = path.issued.slice(1);
  return (
    checkDistrust(search, path) ??
    checkNames(search, path) ??
    intermediates.map((certificate) => checkIntermediate(certificate, search.at)).find(Boolean) ??
    checkLength([...intermediates, anchor]) ??
    checkNameConstraints(path) ??
    checkValidity(anchor, search.at, 'anchor', `The trust anchor ${anchor.subject.text}`)
  );
}
