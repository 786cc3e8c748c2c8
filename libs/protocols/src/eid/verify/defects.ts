// What defect lists (BSI TR-03129) say of the eID cards of one document signer.
import type { DeclaredFault, TrustStore } from '#pki';
import { DeclaredFaults, declaration } from '../../emrtd/verify/declared-faults.js';
import type { Issuer } from '../../emrtd/verify/issuer.js';
import { undecided } from '../../emrtd/verify/outcome.js';
import type { EidWarning, Outcome } from './codes.js';

const Defect = { IntegrityUncertain: '0.4.0.127.0.7.3.1.5.3.2', GroupsMissing: '0.4.0.127.0.7.3.1.5.3.4' } as const;

const faultsOf = ({ signer }: Issuer, trust: TrustStore): DeclaredFault[] =>
  signer ? trust.declaredFaultsFor(signer) : [];

export function findKeyLeak(issuer: Issuer, trust: TrustStore): DeclaredFault | undefined {
  const card = { mrz: undefined, dates: issuer.signedAt ? [issuer.signedAt] : [], lacksDayOfIssue: true };
  return new DeclaredFaults(faultsOf(issuer, trust), card).find('chip-authentication-key-compromised');
}

/** The card's answers and most groups are not signed: only the chip's own access control keeps them as issued. */
export function weighDefects(
  integrity: Outcome<'data-integrity'>,
  issuer: Issuer,
  trust: TrustStore,
): { integrity: Outcome<'data-integrity'>; warnings: EidWarning[] } {
  const defects = faultsOf(issuer, trust).filter(
    ({ kind, oid }) => kind === 'eid-application' && oid !== Defect.GroupsMissing,
  );
  const doubt = integrity.status === 'passed' && defects.find(({ oid }) => oid === Defect.IntegrityUncertain);
  return {
    integrity: doubt
      ? undecided('integrity-uncertain', `The card's unsigned data may have been changed. ${declaration(doubt)}`)
      : integrity,
    warnings: defects
      .filter((defect) => defect !== doubt)
      .map((defect) => ({ code: 'defect-declared', message: `${declaration(defect)}: ${defect.oid}` })),
  };
}
