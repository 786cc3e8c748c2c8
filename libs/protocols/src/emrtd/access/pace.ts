// Password Authenticated Connection Establishment, ICAO 9303-11 §4.4: the terminal's side.
import { FormatError, type RandomBytes, encodeTlv, secretsEqual, toBigInt } from '#pki';
import { chainCommand, isAuthenticationFailure } from '../../iso7816/apdu.js';
import type { Card, Reply } from '../../iso7816/card.js';
import {
  CIPHER_SUITES,
  type CipherSuite,
  KeyPurpose,
  decryptCbc,
  deriveKey,
  encryptCbc,
  unpad,
} from '../../iso7816/cipher-suites.js';
import { authenticationData, findAuthenticationData, generalAuthenticate } from '../../iso7816/commands.js';
import { SecureMessaging, type SessionKeys, deriveSessionKeys } from '../../iso7816/secure-messaging.js';
import { attempt } from '../../attempt.js';
import { AccessFailure, expectSuccess, withChipData } from './failure.js';
import { type Group, type KeyPair, type Powers, ephemeralKey, groupOf } from './group.js';
import { integratedMapping } from './integrated-mapping.js';
import type { PaceOption } from './pace-options.js';
import { setAuthenticationTemplate } from './pace-template.js';
import type { Password } from './password.js';
import { authenticationToken } from './token.js';

/** Table 4. */
const Do = {
  EncryptedNonce: 0x80,
  MappingIfd: 0x81,
  MappingIc: 0x82,
  EphemeralIfd: 0x83,
  EphemeralIc: 0x84,
  TokenIfd: 0x85,
  TokenIc: 0x86,
  TrustPoint: 0x87,
  PreviousTrustPoint: 0x88,
  ChipAuthenticationData: 0x8a,
} as const;
/** Chips use one or two blocks. */
const MAX_NONCE_BYTES = 64;

export interface PacePassword {
  readonly reference: number;
  /** Kπ, for the cipher that is used. */
  key(suite: CipherSuite): Buffer;
}

export function pacePassword({ reference, secret }: Password): PacePassword {
  return { reference, key: (suite) => deriveKey(suite, secret, KeyPurpose.Password) };
}

/** What the chip authentication mapping leaves to be checked against EF.CardSecurity (§4.4.3.5.2). */
export interface CamEvidence {
  readonly option: PaceOption;
  readonly mappingPublicIc: Buffer;
  /** CA_IC; `undefined` if the chip sent none that decrypts. */
  readonly chipAuthenticationData: bigint | undefined;
}

/** What terminal authentication needs from PACE (§7.1.2). */
export interface PaceSession {
  /** ID_IC: Comp() of the chip's ephemeral key. */
  readonly chipId: Buffer;
  /** Comp() of the terminal's ephemeral key. */
  readonly ephemeralKey: Buffer;
  /** The CVCA keys that the chip trusts, the newest first. It names them only if it was sent a CHAT (§4.4.5). */
  readonly trustPoints: readonly string[];
}

export interface PaceSetup {
  /** Whole data objects for MSE:Set AT: the CHAT (7F4C), and any authorization extensions (65). */
  readonly authorization?: readonly Buffer[];
  /** Whether to go on after this answer to MSE:Set AT, which warns of the password's state. */
  readonly isWarning?: (status: number) => boolean;
}

interface Run extends PaceSetup {
  readonly card: Card;
  readonly option: PaceOption;
  readonly group: Group;
  readonly suite: CipherSuite;
  readonly random: RandomBytes;
}

interface Mapping {
  /** What the terminal sends in step 2. It does not depend on the nonce, so both steps share a batch. */
  readonly data: Buffer;
  generator(s: Buffer, answer: Buffer): Buffer | Powers;
}

/**
 * Runs PACE up to the exchange of tokens, which is left queued, and turns secure messaging on: the first protected
 * commands share its round trip. The next `flush` checks the chip's token before it hands out any of their answers,
 * then calls `onEstablished`. Both this function and that `flush` throw `AccessFailure`.
 */
export async function startPace(
  card: Card,
  option: PaceOption,
  password: PacePassword,
  random: RandomBytes,
  onEstablished: (cam: CamEvidence | undefined, session: PaceSession) => void,
  setup: PaceSetup = {},
): Promise<void> {
  const run: Run = {
    ...setup,
    card,
    option,
    group: groupOf(option.domain),
    suite: CIPHER_SUITES[option.protocol.cipher],
    random,
  };
  const mapping = option.protocol.mapping === 'IM' ? integrated(run) : generic(run);

  const { z, mappingAnswer } = await exchangeNonceAndMapping(run, password.reference, mapping.data);
  const ephemeral = withChipData('PACE', () =>
    ephemeralKey(run.group, mapping.generator(decryptNonce(run, password, z), mappingAnswer), random),
  );
  const { keys, publicIfd, publicIc } = await agreeOnKeys(run, ephemeral);

  const tokenIfd = encodeTlv(Do.TokenIfd, token(run, keys, publicIc));
  const onTokenIc = (reply: Reply): void => {
    const answer = checkChipToken(reply, token(run, keys, publicIfd));
    onEstablished(option.protocol.mapping === 'CAM' ? camEvidence(run, keys, mappingAnswer, answer) : undefined, {
      chipId: run.group.compress(publicIc),
      ephemeralKey: run.group.compress(publicIfd),
      trustPoints: [Do.TrustPoint, Do.PreviousTrustPoint].flatMap(
        (tag) => findAuthenticationData(answer, tag)?.toString('latin1') ?? [],
      ),
    });
  };
  card.queue(generalAuthenticate([tokenIfd], 'last'), onTokenIc, { required: true });
  card.useSecureMessaging(new SecureMessaging(keys));
}

/** §4.4.3.3.1, which the chip authentication mapping shares. */
function generic({ group, random }: Run): Mapping {
  const { privateKey, publicKey: data } = ephemeralKey(group, group.generator, random);
  return {
    data,
    generator(s, answer) {
      const publicIc = chipPublicKey(group, authenticationData(answer, Do.MappingIc, 'the mapping key'), data);
      const nonce = toBigInt(s) % group.scalarBound;
      if (nonce === 0n) {
        throw new FormatError('malformed', 'the nonce is zero');
      }
      return group.mappedGenerator(nonce, publicIc, privateKey);
    },
  };
}

/** §4.4.3.3.2 */
function integrated({ option, suite, random }: Run): Mapping {
  const t = random(suite.keyLength);
  return {
    data: t,
    generator(s, answer) {
      if (attempt(() => findAuthenticationData(answer, Do.MappingIc)).value?.length) {
        throw new FormatError('malformed', "the chip's mapping data is not empty");
      }
      return integratedMapping(option.domain, suite, s, t);
    },
  };
}

/** A chip that sent our own key back could pass the token exchange by echoing too (§4.4.1, step 3d). */
function chipPublicKey(group: Group, received: Buffer, publicIfd: Buffer): Buffer {
  const publicIc = group.validate(received);
  if (publicIc.equals(publicIfd)) {
    throw new FormatError('malformed', "the chip's public key is the terminal's own");
  }
  return publicIc;
}

/** Sends a step that may be too long for a reader with short APDUs only; chaining is then all that is left. */
async function sendStep(card: Card, object: Buffer, name: string): Promise<Buffer> {
  const command = generalAuthenticate([object], 'more-follow');
  const chain = card.channel.extendedLength ? [command] : chainCommand(command, card.commandCapacity());
  for (const link of chain.slice(0, -1)) {
    card.queue(link, (reply) => expectSuccess(reply, name), { required: true });
  }
  return expectSuccess(await card.send(chain.at(-1) ?? command), name);
}

/** MSE:Set AT and steps 1 and 2, in one round trip. */
async function exchangeNonceAndMapping(
  { card, option, authorization, isWarning }: Run,
  reference: number,
  mappingData: Buffer,
): Promise<{ z: Buffer; mappingAnswer: Buffer }> {
  let z: Buffer = Buffer.alloc(0);
  const onNonce = (reply: Reply): void => {
    const answer = expectSuccess(reply, "PACE's request for a nonce");
    z = withChipData('PACE', () => authenticationData(answer, Do.EncryptedNonce, 'the nonce'));
  };
  const onTemplate = (reply: Reply): void => {
    if (reply.kind !== 'answer' || !isWarning?.(reply.status)) {
      expectSuccess(reply, "PACE's MSE:Set AT", 'not-offered');
    }
  };
  card.queue(setAuthenticationTemplate(option, reference, authorization), onTemplate, { required: !isWarning });
  card.queue(generalAuthenticate([], 'more-follow'), onNonce, { required: true });
  const mappingAnswer = await sendStep(card, encodeTlv(Do.MappingIfd, mappingData), "PACE's mapping");
  return { z, mappingAnswer };
}

function decryptNonce({ suite }: Run, password: PacePassword, z: Buffer): Buffer {
  if (z.length > MAX_NONCE_BYTES) {
    throw new FormatError('too-large', `the nonce is longer than ${MAX_NONCE_BYTES} bytes`);
  }
  return decryptCbc(suite, password.key(suite), z);
}

/** Step 3. */
async function agreeOnKeys(
  { card, group, suite }: Run,
  { privateKey, publicKey: publicIfd }: KeyPair,
): Promise<{ keys: SessionKeys; publicIfd: Buffer; publicIc: Buffer }> {
  const answer = await sendStep(card, encodeTlv(Do.EphemeralIfd, publicIfd), "PACE's key agreement");
  return withChipData('PACE', () => {
    const publicIc = chipPublicKey(group, authenticationData(answer, Do.EphemeralIc, 'the ephemeral key'), publicIfd);
    return { keys: deriveSessionKeys(suite, group.secret(group.power(publicIc, privateKey))), publicIfd, publicIc };
  });
}

function token({ option, group }: Run, keys: SessionKeys, publicKey: Buffer): Buffer {
  return authenticationToken(option.protocol.oid, group, keys, publicKey);
}

function checkChipToken(reply: Reply, expected: Buffer): Buffer {
  const fault = isAuthenticationFailure(reply.status) ? 'wrong-password' : 'proof-refused';
  const answer = expectSuccess(reply, "PACE's token", fault);
  const tokenIc = withChipData('PACE', () => authenticationData(answer, Do.TokenIc, "the chip's token"));
  if (!secretsEqual(tokenIc, expected)) {
    throw new AccessFailure('protocol', "PACE: the chip's token is wrong");
  }
  return answer;
}

/** §4.4.3.5: the data is encrypted with IV = E(KSenc, -1). */
function camEvidence(
  { option, group }: Run,
  { suite, ksEnc }: SessionKeys,
  mappingAnswer: Buffer,
  answer: Buffer,
): CamEvidence {
  const iv = encryptCbc(suite, ksEnc, Buffer.alloc(suite.blockSize, 0xff));
  const encrypted = findAuthenticationData(answer, Do.ChipAuthenticationData);
  return {
    option,
    mappingPublicIc: group.validate(authenticationData(mappingAnswer, Do.MappingIc, 'the mapping key')),
    chipAuthenticationData: encrypted && attempt(() => toBigInt(unpad(decryptCbc(suite, ksEnc, encrypted, iv)))).value,
  };
}
