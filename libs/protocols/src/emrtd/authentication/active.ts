// Active Authentication, ICAO 9303-11 §6.1.
import {
  type HashName,
  type PublicKey,
  type RandomBytes,
  parsePublicKey,
  signatureAlgorithmFromOid,
  verifySignature,
} from '#pki';
import { MAX_SHORT_LE, statusText } from '../../iso7816/apdu.js';
import { type Card, type Reply, successData } from '../../iso7816/card.js';
import { internalAuthenticate } from '../../iso7816/commands.js';
import { verifyIso9796 } from '../../iso7816/iso9796.js';
import type { ChipProof } from '../evidence.js';
import { attempt } from '../../attempt.js';
import { decodeDg15 } from '../lds/data-groups.js';
import type { SecurityInfos } from '../security-infos/parse.js';
import type { ProofAttempt } from './attempts.js';

const CHALLENGE_LENGTH = 8;
/** Tried in turn when DG14 does not name the hash, as it should (§9.2.4). */
const ECDSA_HASHES: readonly HashName[] = ['sha256', 'sha224', 'sha384', 'sha512', 'sha1'];

type SigningKey = Extract<PublicKey, { type: 'rsa' | 'ec' }>;

/** Names the algorithm, if the signature over the challenge is good. */
export function verifyChallenge(
  key: SigningKey,
  dg14: SecurityInfos | undefined,
  rndIfd: Buffer,
  signature: Buffer,
): string | undefined {
  if (key.type === 'rsa') {
    const used = verifyIso9796(key, signature, rndIfd);
    return used && `RSA-${key.bits} with ${used}`;
  }
  const named = (dg14?.activeAuthentication ?? []).flatMap(({ signatureAlgorithm }) => {
    const algorithm = signatureAlgorithmFromOid(signatureAlgorithm);
    return algorithm?.scheme === 'ecdsa' ? [algorithm.hash] : [];
  });
  // The standard asks for r ‖ s, but some cards answer in DER.
  const used = (named.length > 0 ? named : ECDSA_HASHES).find((hash) =>
    (['plain', 'der'] as const).some((format) =>
      verifySignature({ scheme: 'ecdsa', hash, format }, key, rndIfd, signature),
    ),
  );
  return used && `ECDSA on ${key.curve.name} with ${used}`;
}

/** The ways to ask the chip for a signature, best first; or the outcome, if DG15's key cannot be used. */
export function activeAuthentication(
  dg15: Buffer,
  dg14: SecurityInfos | undefined,
  card: Card,
  random: RandomBytes,
): ProofAttempt[] | ChipProof {
  const publicKey = attempt(() => decodeDg15(dg15)).value;
  const key = publicKey && attempt(() => parsePublicKey(publicKey)).value;
  if (key?.type !== 'rsa' && key?.type !== 'ec') {
    return { protocol: 'AA', outcome: 'unsupported', detail: 'DG15 holds no RSA or ECDSA key that can be used' };
  }

  const judge = (rndIfd: Buffer, reply: Reply): ChipProof => {
    const signature = successData(reply);
    if (signature === undefined) {
      const detail = `INTERNAL AUTHENTICATE was answered with ${statusText(reply.status)}`;
      return { protocol: 'AA', outcome: 'refused', publicKey, detail };
    }
    const detail = verifyChallenge(key, dg14, rndIfd, signature);
    return detail === undefined
      ? { protocol: 'AA', outcome: 'disproved', publicKey, detail: 'the signature over the challenge is wrong' }
      : { protocol: 'AA', outcome: 'proved', publicKey, detail };
  };
  const asking =
    (le: number, extended: boolean): ProofAttempt =>
    (report) => {
      const rndIfd = random(CHALLENGE_LENGTH);
      card.queue(internalAuthenticate(rndIfd, le, extended), (reply) => {
        report(judge(rndIfd, reply));
      });
    };

  const short = asking(MAX_SHORT_LE, false);
  const signatureLength = key.type === 'rsa' ? Math.ceil(key.bits / 8) : 0;
  if (signatureLength <= card.responseCapacity()) {
    return [short];
  }
  // §6.1.4: a long signature needs extended length. Chips without it hand the signature over in pieces (61xx).
  return card.channel.extendedLength
    ? [asking(Math.max(signatureLength, MAX_SHORT_LE), true), short]
    : [
        short,
        (report) => {
          report({
            protocol: 'AA',
            outcome: 'unsupported',
            publicKey,
            detail: 'the signature is too long for this reader',
          });
        },
      ];
}
