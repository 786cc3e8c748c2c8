// Passive authentication of EF.CardSecurity, which has a signature of its own and no hash in EF.SOD.
import type { Profile } from '../../result/index.js';
import { attempt } from '../../attempt.js';
import { CARD_SECURITY_CONTENT_TYPE, decodeCardSecurity } from '../lds/sod.js';
import type { SecurityInfos } from '../security-infos/index.js';
import { DeclaredFaults, type DocumentIdentity } from './declared-faults.js';
import { type Issuer, type IssuerOptions, examineIssuer } from './issuer.js';

export type CardSecurityFinding =
  | { readonly status: 'passed'; readonly infos: SecurityInfos; readonly faults: DeclaredFaults }
  | { readonly status: 'failed' | 'indeterminate'; readonly message: string };

interface Context extends IssuerOptions {
  readonly profile: Profile;
  readonly document: DocumentIdentity;
}

const refuse = (status: 'failed' | 'indeterminate', cause: string): CardSecurityFinding => ({
  status,
  message: `EF.CardSecurity is not verified: ${cause}`,
});

const countryOf = ({ anchor, signer }: Issuer): string | undefined => (anchor?.certificate ?? signer)?.subject.country;

export function examineCardSecurity(file: Buffer, sodIssuer: Issuer, context: Context): CardSecurityFinding {
  const { trust, at, profile, document } = context;
  const { value, error } = attempt(() => decodeCardSecurity(file));
  if (error) {
    return refuse('failed', error.message);
  }
  if (value.signedData.contentType !== CARD_SECURITY_CONTENT_TYPE) {
    return refuse('failed', `it has the content type ${value.signedData.contentType}`);
  }
  const issuer = examineIssuer(value.signedData, { trust, at });
  const { signature, chain, revocation, signer } = issuer;
  const failure = [signature, chain, revocation].find(({ status }) => status === 'failed');
  if (failure) {
    return refuse('failed', failure.message);
  }
  // What is undecided about EF.SOD's own signer already decides the verdict, through that signer's checks.
  const isSodSigner = signer !== undefined && signer.fingerprint === sodIssuer.signer?.fingerprint;
  const ofSigner = profile.optionalChecks.includes('revocation') ? [chain] : [chain, revocation];
  const open = [signature, ...(isSodSigner ? [] : ofSigner)].find(({ status }) => status !== 'passed');
  if (open) {
    return refuse('indeterminate', open.message);
  }
  if (countryOf(issuer) !== countryOf(sodIssuer)) {
    return refuse('failed', "its signer is not of the same country as EF.SOD's");
  }
  const faults = new DeclaredFaults(signer ? trust.declaredFaultsFor(signer) : [], document);
  return { status: 'passed', infos: value.securityInfos, faults };
}
