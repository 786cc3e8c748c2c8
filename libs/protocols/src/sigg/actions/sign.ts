// Has the holder sign, §14. All that can stop a signature is looked at before the PIN, as far as the card allows.
import { hash, parseCertificate, toHex } from '#pki';
import { MAX_SHORT_LE, type Response, Status } from '../../iso7816/apdu.js';
import { Aborted } from '../../result/index.js';
import { step } from '../../result/steps.js';
import { adapt, preparation, pso, restoreEnvironment, selectSigningKey, translate } from '../card/commands.js';
import { hashCommands } from '../card/hashing.js';
import { Holder } from '../card/holder.js';
import { writeLog } from '../card/log.js';
import { type Plan, inputOf, planSignature } from '../card/plans.js';
import { expectOk, refusal } from '../card/signature-card.js';
import { check, undecided } from '../codes.js';
import { Pso, findPso } from '../files/services.js';
import type { SignRequest } from '../types.js';
import { exportSignature } from '../verify/cms.js';
import { legacyOfHash } from '../verify/policy.js';
import { BAD_SIGNATURE, GOOD_SIGNATURE, verifyValue } from '../verify/signature.js';
import { type Choice, chooseSigner, isRejected } from './choose-signer.js';
import type { Outcome, Session } from './session.js';

const WRONG_INPUT: readonly number[] = [Status.WrongLength, Status.WrongData];

async function computeSignature({ card }: Session, plan: Plan, data: Buffer): Promise<Response> {
  const { descriptor, hashing } = plan;
  const input = inputOf(plan, data);
  const viaHash = hashing !== 'outside' || findPso(descriptor, Pso.HashObjects) !== undefined;
  const hashes = viaHash ? hashCommands(descriptor, plan, data, input).map((one) => adapt(descriptor, one)) : [];
  // In a round trip of their own: under secure messaging, the card would go on to sign after one that failed.
  const prepared = await card.run(
    ...preparation(descriptor),
    ...restoreEnvironment(descriptor),
    ...selectSigningKey(descriptor),
    ...hashes,
  );
  expectOk(translate(descriptor, prepared), 'preparing the signature');
  const command = adapt(descriptor, pso(Pso.ComputeSignature, viaHash ? undefined : input, MAX_SHORT_LE));
  return translate(descriptor, await card.run(command));
}

/** The plan that gave a signature which verifies, and that signature. `undefined`: the card signed, and none does. */
async function obtainSignature(
  session: Session,
  { plans, key }: Choice,
  data: Buffer,
  authenticate: () => Promise<void>,
): Promise<[Plan, Buffer] | undefined> {
  let hasSigned = false;
  let status = 0;
  for (const plan of plans) {
    let answer = await computeSignature(session, plan, data);
    if (answer.status === Status.SecurityNotSatisfied && hasSigned) {
      await authenticate();
      answer = await computeSignature(session, plan, data);
    }
    ({ status } = answer);
    if (status === Status.Ok && verifyValue(plan, key, data, answer.data)) {
      return [plan, answer.data];
    }
    hasSigned ||= status === Status.Ok;
    if (status !== Status.Ok && !WRONG_INPUT.includes(status)) {
      break;
    }
  }
  if (hasSigned) {
    return undefined;
  }
  throw refusal('computing the signature', status);
}

export async function sign(session: Session, request: SignRequest): Promise<Outcome> {
  const { card, descriptors, policy, at, terminalSerial } = session;
  const data = Buffer.from(request.data, 'base64');
  const given = (request.certificates ?? []).map((one) => parseCertificate(Buffer.from(one, 'base64')));
  const plans = planSignature(descriptors, request, data.length, policy);
  const holder = new Holder(session, request.holder);
  const authenticate = (): Promise<void> => step(session, 'holder-authentication', () => holder.verify());

  const early = await chooseSigner(session, plans, given);
  if (early === undefined) {
    await authenticate();
  }
  const choice = early ?? (await chooseSigner(session, plans, given));
  if (choice === undefined) {
    throw new Aborted('no-signer-certificate', 'the card does not give it, even after the PIN');
  }
  const { signer } = choice;
  policy.note(signer.legacy);
  if (isRejected(signer)) {
    const nothing = undecided('nothing-signed', 'The card was not asked to sign, since its certificate is not valid');
    return { ...signer, checks: [check('signature', nothing), ...signer.checks] };
  }
  if (early !== undefined) {
    await authenticate();
  }

  const signed = await step(session, 'sign', () => obtainSignature(session, choice, data, authenticate));
  if (signed === undefined) {
    return { ...signer, checks: [check('signature', BAD_SIGNATURE), ...signer.checks] };
  }
  const [plan, value] = signed;
  policy.note(legacyOfHash(plan.hash));
  const unlogged = await writeLog(card, descriptors, {
    time: at,
    terminalId: request.terminalId ?? (terminalSerial ? toHex(terminalSerial.subarray(-9)) : 'idgate'),
    documentId: request.documentId ?? toHex(hash('sha256', data).subarray(0, 10)),
  });
  return {
    checks: [check('signature', GOOD_SIGNATURE), ...signer.checks],
    warnings: [...signer.warnings, ...unlogged],
    data: { ...signer.data, signature: exportSignature(plan, data, value, signer) },
  };
}
