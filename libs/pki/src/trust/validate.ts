import type { Certificate } from '../x509/index.js';
import { failed, passed, undecided } from './findings.js';
import { checkAuthorities } from './path-rules.js';
import { Budget, type Path, type Search, candidatePaths, directPaths, explainBrokenLink, linksOf } from './paths.js';
import { checkRevocation } from './revocation.js';
import { checkScope, checkSigner } from './signer-rules.js';
import { indexOf } from './store.js';
import type { ChainReason, Finding, RevocationReason, Validation, ValidationOptions } from './types.js';
import { pathWarnings, signerWarnings } from './warnings.js';
import { checkAlgorithms } from './weak-algorithms.js';

/** Chains in use have at most two. */
const MAX_INTERMEDIATES_GIVEN = 32;

/** The judgement of one path. `path` is present when its signatures verify. */
interface Outcome {
  readonly chain: Finding<ChainReason>;
  readonly revocation: Finding<RevocationReason>;
  readonly path?: Path;
}

const withoutPath = (chain: Finding<ChainReason>): Outcome => ({
  chain,
  revocation: undecided('no-chain', 'Revocation cannot be checked without a chain to a trust anchor'),
});

function judgePath(search: Search, signer: Certificate, path: Path, options: ValidationOptions): Outcome | undefined {
  const broken = linksOf(search, path).find(({ certificate, verifies }) => !verifies(certificate));
  if (broken) {
    const fault = explainBrokenLink(broken);
    return fault && withoutPath(fault);
  }
  const { anchor } = path;
  // A certificate that is its own anchor is judged as the signer first, so that its expiry is reported as that.
  const faults = [checkAuthorities(search, path), checkSigner(signer, path, options)];
  const fault =
    (path.issued.length > 0 ? faults : faults.reverse()).find(Boolean) ??
    checkScope(anchor, options.docType) ??
    checkAlgorithms(path, options.profile);
  const chain = fault ?? passed(`The ${search.profile.name} chains to ${anchor.certificate.subject.text}`);
  return { chain, revocation: checkRevocation(search, path), path };
}

/**
 * Higher is more telling. A path that passes comes first; then one whose signatures verify, the further it got the
 * better; then a forged signature. Distrust outranks all, so that no second path can get round it.
 */
function rank({ chain, revocation, path }: Outcome): number {
  if (chain.reason === 'anchor-distrusted') {
    return 9;
  }
  if (chain.status === 'passed') {
    return revocation.status === 'passed' ? 8 : revocation.status === 'failed' ? 7 : 6;
  }
  if (!path) {
    return chain.status === 'failed' ? 2 : 1;
  }
  if (chain.status === 'indeterminate') {
    return 5;
  }
  return /^(anchor|issuer|intermediate|path|name)-/.test(chain.reason) ? 3 : 4;
}

function judgeAllPaths(search: Search, signer: Certificate, options: ValidationOptions): Outcome[] {
  const outcomes: Outcome[] = [];
  for (const path of candidatePaths(search, signer)) {
    const outcome = judgePath(search, signer, path, options);
    outcomes.push(...(outcome ? [outcome] : []));
    // Without intermediates, every other path has the same issuing key, and so the same CRLs.
    if (outcome?.chain.status === 'passed' && (outcome.revocation.status === 'passed' || search.pool.length === 0)) {
      return outcomes;
    }
  }
  return [
    ...outcomes,
    ...directPaths(search, signer)
      .map((path) => judgePath(search, signer, path, options))
      .filter((outcome) => outcome !== undefined),
  ];
}

function noIssuer({ budget, profile }: Search, { issuer }: Certificate): Finding<ChainReason> {
  return budget.exhausted
    ? undecided('path-too-complex', `No path to a trust anchor was found within the limit of work`)
    : undecided(
        'unknown-issuer',
        `The ${profile.name} was not issued by a trusted key. It names ${issuer.text} as its issuer`,
      );
}

/** A defect list revokes a signer as a CRL does (BSI TR-03129). */
function declaredRevocation(
  signer: Certificate,
  { trust, profile }: ValidationOptions,
): Finding<RevocationReason> | undefined {
  const fault =
    profile.purpose === 'csca' && trust.declaredFaultsFor(signer).find(({ kind }) => kind === 'signer-revoked');
  return fault
    ? failed('signer-revoked', `The ${profile.name} is revoked by a ${fault.list} list of ${fault.country}`)
    : undefined;
}

function startSearch({ trust, profile, at, intermediates = [], signedAt, issuedOn }: ValidationOptions): Search {
  // Every comparison with an invalid Date is false, which would pass every check of time.
  if ([at, signedAt, issuedOn].some((time) => time && Number.isNaN(time.getTime()))) {
    throw new RangeError('a time for the validation is an invalid Date');
  }
  const pool = profile.maxIntermediates > 0 ? intermediates.slice(0, MAX_INTERMEDIATES_GIVEN) : [];
  return { index: indexOf(trust), profile, at, pool, budget: new Budget() };
}

/**
 * Finds the certificate's best path to an anchor of the profile's purpose, and judges it at the given time: RFC 5280
 * §6 with revocation, then the profile. Whatever the certificates hold, the answer is a finding and not an exception.
 */
export function validateCertificate(certificate: Certificate, options: ValidationOptions): Validation {
  const search = startSearch(options);
  const outcomes = judgeAllPaths(search, certificate, options).sort((a, b) => rank(b) - rank(a));
  const { chain, revocation, path } = outcomes[0] ?? withoutPath(noIssuer(search, certificate));
  const distrusted = chain.reason !== 'anchor-distrusted' && search.index.isDistrusted(certificate);
  return {
    chain: distrusted ? failed('signer-distrusted', `The key of the ${options.profile.name} is distrusted`) : chain,
    revocation:
      outcomes.find((outcome) => outcome.revocation.reason === 'signer-revoked')?.revocation ??
      (path && declaredRevocation(certificate, options)) ??
      revocation,
    ...(path && { anchor: path.anchor }),
    path: path ? [...path.issued, path.anchor.certificate] : [certificate],
    warnings: [...signerWarnings(certificate, options), ...(path ? pathWarnings(path, options) : [])],
  };
}
