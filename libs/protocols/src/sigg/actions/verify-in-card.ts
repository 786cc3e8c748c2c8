// Has the card verify a signature under a public key that it holds, §16.
import { encodeTlv, hash } from '#pki';
import { type Command, type Response, Status, chainCommand, isAuthenticationFailure } from '../../iso7816/apdu.js';
import { Aborted } from '../../result/index.js';
import { adapt, preparation, pso, restoreEnvironment, selectPublicKey, translate } from '../card/commands.js';
import { MAX_HASHED_IN_CARD_BYTES, hashCommands } from '../card/hashing.js';
import { expectOk, refusal } from '../card/signature-card.js';
import { describeStatus } from '../card/status-words.js';
import { check, failed, passed } from '../codes.js';
import { Pso, formatOf, servicesOf } from '../files/services.js';
import type { VerifyInCardRequest } from '../types.js';
import { legacyOfHash } from '../verify/policy.js';
import type { Outcome, Session } from './session.js';

const SIGNATURE = 0x9e;
/** The standard names no status for a bad signature. These are taken for one, and so is 63xx. */
const REJECTIONS: readonly number[] = [Status.WrongData, 0x6688];

export async function verifyInCard(
  { card, descriptors, policy }: Session,
  request: VerifyInCardRequest,
): Promise<Outcome> {
  const data = Buffer.from(request.data, 'base64');
  const [service] = servicesOf(descriptors, 'signature-verification').flatMap((descriptor) => {
    const format = formatOf(descriptor);
    const name = format?.hash ?? request.hash ?? 'sha1';
    const fits =
      name === (request.hash ?? name) && (format?.hashing !== 'in-card' || data.length <= MAX_HASHED_IN_CARD_BYTES);
    return format && fits ? [{ descriptor, hashing: format.hashing, hash: name }] : [];
  });
  if (service === undefined) {
    throw new Aborted('service-not-offered', 'it does not verify such signatures');
  }
  policy.demand(legacyOfHash(service.hash));

  const { descriptor } = service;
  const run = async (commands: readonly Command[]): Promise<Response> =>
    translate(descriptor, await card.run(...commands.map((command) => adapt(descriptor, command))));
  expectOk(await card.run(...preparation(descriptor), ...restoreEnvironment(descriptor)), 'preparing the verification');
  const digest = hashCommands(descriptor, service, data, hash(service.hash, data));
  expectOk(
    await run([...digest, selectPublicKey(Buffer.from(request.keyReference, 'hex'))]),
    'giving the digest and naming the key',
  );
  const signature = pso(Pso.VerifySignature, encodeTlv(SIGNATURE, Buffer.from(request.signature, 'base64')));
  const { status } = await run(chainCommand(signature, card.commandCapacity()));
  if (status === Status.Ok) {
    return {
      checks: [check('operation', passed('The card says that the signature verifies under the key that it holds'))],
    };
  }
  if (!isAuthenticationFailure(status) && !REJECTIONS.includes(status)) {
    throw refusal('verifying the signature', status);
  }
  const message = `The card says that the signature does not verify (${describeStatus(status)})`;
  return { checks: [check('operation', failed('card-rejected-signature', message))] };
}
