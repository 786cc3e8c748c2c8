// Which of the card's keys is to sign: its certificate decides.
import { type Certificate, FormatError, type PublicKey, attempt } from '#pki';
import { Aborted } from '../../result/index.js';
import { step } from '../../result/steps.js';
import { type CardCertificates, certificateFids, certificatesIn } from '../card/certificates.js';
import { readObjectFiles } from '../card/files.js';
import { type Plan, suitsKey } from '../card/plans.js';
import { legacyOfKey } from '../verify/policy.js';
import { type JudgedSigner, judgeSigner } from '../verify/signer.js';
import type { Session } from './session.js';

export interface Choice {
  /** Several only where the card does not say which format its key has. */
  readonly plans: readonly Plan[];
  readonly key: PublicKey;
  readonly signer: JudgedSigner;
}

export const isRejected = ({ checks }: JudgedSigner): boolean => checks.some(({ status }) => status === 'failed');

/** One service's key, or why it cannot sign. `undefined`: its certificate is locked. */
function assess(
  session: Session,
  plans: readonly Plan[],
  { holder: own, isLocked, others }: CardCertificates,
  given: readonly Certificate[],
): Choice | Aborted | undefined {
  const { policy } = session;
  if (isLocked) {
    // Until the PIN, the authority's key is all there is to go by.
    const objection = policy.objection(others.slice(0, 1).flatMap(legacyOfKey));
    return objection === undefined ? undefined : new Aborted('algorithm-not-allowed', objection);
  }
  const holder = own ?? given[0];
  if (holder === undefined) {
    return new Aborted('no-signer-certificate');
  }
  const signer = judgeSigner(holder, [...others, ...given], session);
  const objection = policy.objection(signer.legacy);
  if (objection !== undefined) {
    return new Aborted('algorithm-not-allowed', objection);
  }
  const key = attempt(() => holder.publicKey);
  if (key instanceof FormatError) {
    return new Aborted('no-signer-certificate', key.message);
  }
  const suitable = plans.filter((plan) => suitsKey(plan, key));
  return suitable.length > 0
    ? { plans: suitable, key, signer }
    : new Aborted('service-not-offered', "the holder's key does not suit the algorithm");
}

/**
 * The first key whose certificate is sound, or else the first that could sign at all. `undefined`: the card shows a
 * certificate only after the PIN.
 *
 * @param given The caller's certificates, for a card that lacks its own.
 */
export async function chooseSigner(
  session: Session,
  plans: readonly Plan[],
  given: readonly Certificate[],
): Promise<Choice | undefined> {
  const services = [...new Set(plans.map(({ descriptor }) => descriptor))].map((descriptor) => ({
    plans: plans.filter((plan) => plan.descriptor === descriptor),
    fids: certificateFids(descriptor, session.descriptors),
  }));
  const allFids = [...new Set(services.flatMap(({ fids }) => fids))];
  const files = await step(session, 'read-certificates', () => readObjectFiles(session.card, allFids));
  const assessed = services.map((service) =>
    assess(session, service.plans, certificatesIn(files, service.fids), given),
  );

  const choices = assessed.flatMap((one) => (one === undefined || one instanceof Aborted ? [] : [one]));
  const sound = choices.find(({ signer }) => !isRejected(signer));
  if (sound || assessed.includes(undefined)) {
    return sound;
  }
  const obstacle = assessed.find((one) => one instanceof Aborted);
  if (choices.length === 0 && obstacle) {
    throw obstacle;
  }
  return choices[0];
}
