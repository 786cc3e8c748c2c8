// PACE from the card's side: ICAO 9303-11 §4.4. Each step of table 4 answers, and names the step that follows.
import { invert } from '@noble/curves/abstract/modular.js';
import { decodeOid, der, encodeTlv, fromBigInt, hash, secretsEqual, toBigInt } from '#pki';
import { CIPHER_SUITES, type CipherSuite, deriveKey, encryptCbc, macOf, pad } from '#protocols/ciphers';
import { type ChipCommand, Cla, Sw, dataObjects, onlyObject, refuseUnless } from './apdu.js';
import type { PaceOffer } from './contents.js';
import { type Group, byteLength, groupOf } from './group.js';
import { pseudoRandomElement } from './integrated-mapping.js';
import { ChipSession, flipLastBit } from './secure-messaging.js';
import type { Chip, Handler, Reply } from './state.js';

const DYNAMIC_DATA = 0x7c;
/** By their references, from 1 (BSI TR-03110-3 B.11.1). */
const PASSWORD_NAMES = ['mrz', 'can', 'pin', 'puk'] as const;

export type PasswordName = (typeof PASSWORD_NAMES)[number];

/** What the terminal states in MSE:Set AT. */
export interface PaceRequest {
  readonly password: PasswordName;
  /** The whole object 7F4C: the terminal's type, and the rights to which it confines itself. */
  readonly chat?: Buffer;
  /** The whole object 65, with the authorization extensions of LDS2 (§4.4.4.1). */
  readonly extensions?: Buffer;
}

/** What terminal authentication needs of a PACE that has succeeded. */
export interface PaceOutcome extends PaceRequest {
  /** ID_IC: the chip's ephemeral key, compressed (§7.1.2). */
  readonly chipId: Buffer;
  /** The terminal's ephemeral key, compressed. */
  readonly terminalKey: Buffer;
  /** Whether the chip authentication mapping was used. */
  readonly authenticatedChip: boolean;
}

export interface PacePassword {
  /** f(π) of §9.7.3. */
  readonly encoded: Buffer;
  /** A warning with which MSE:Set AT selects the password all the same. */
  readonly warning?: number;
  /** Called at the first step. Throws a `Refusal` to end the protocol there. */
  readonly begin?: () => void;
  /** Told whether the terminal's token is right. Throws a `Refusal` to answer otherwise than with 9000 or 6300. */
  readonly attempt?: (right: boolean) => void;
}

/** Where kinds of chip differ. Each function may throw a `Refusal`. */
export interface PaceRules {
  password(chip: Chip, request: PaceRequest): PacePassword;
  /** The CVCAs to name in tags 87 and 88, the most recent first (§4.4.5). */
  trustPoints(chip: Chip, request: PaceRequest): readonly string[];
}

interface Run {
  readonly chip: Chip;
  readonly offer: PaceOffer;
  readonly suite: CipherSuite;
  readonly group: Group;
  readonly request: PaceRequest;
  readonly password: PacePassword;
  readonly trustPoints: readonly string[];
}

interface Mapped {
  readonly generator: Buffer;
  /** SKMap,IC of the generic mapping. */
  readonly mappingKey?: bigint;
}

interface Agreed extends Mapped {
  readonly session: ChipSession;
  readonly chipPublic: Buffer;
  readonly terminalPublic: Buffer;
}

/** The content of a step's dynamic authentication data. Every step but the last must be chained (§4.4.4.3). */
function stepData({ cla, data }: ChipCommand, { last = false } = {}): Buffer {
  refuseUnless(Boolean(cla & Cla.Chaining) !== last, last ? Sw.LastCommandExpected : Sw.ConditionsNotSatisfied);
  return onlyObject(data, DYNAMIC_DATA);
}

function answer(object: Buffer, nextStep: (command: ChipCommand) => Reply): Reply {
  return { data: encodeTlv(DYNAMIC_DATA, object), afterwards: { nextStep } };
}

function encryptNonce(run: Run, command: ChipCommand): Reply {
  refuseUnless(stepData(command).length === 0, Sw.WrongData);
  run.password.begin?.();
  // Whole blocks, and at least the key's length, as the integrated mapping needs (§4.4.3.3).
  const s = run.chip.random(run.suite.keyLength > 16 ? 32 : 16);
  const z = encryptCbc(run.suite, deriveKey(run.suite, run.password.encoded, 3), s);
  return answer(encodeTlv(0x80, z), (next) => mapNonce(run, s, next));
}

function mapNonce(run: Run, s: Buffer, command: ChipCommand): Reply {
  const { chip, group, suite } = run;
  const mappingData = onlyObject(stepData(command), 0x81);
  const reply = (data: Buffer, mapped: Mapped): Reply =>
    answer(encodeTlv(0x82, data), (next) => agreeKeys(run, mapped, next));

  if (run.offer.protocol.mapping === 'IM') {
    refuseUnless(mappingData.length === suite.keyLength, Sw.WrongData);
    return reply(Buffer.alloc(0), { generator: group.embed(pseudoRandomElement(suite, s, mappingData, group.p)) });
  }
  const terminalPublic = group.accept(mappingData);
  const mappingKey = group.randomScalar(chip.random);
  const generator = group.product(group.power(group.generator, toBigInt(s)), group.power(terminalPublic, mappingKey));
  const { paceFault } = chip.behaviour;
  const chipPublic = paceFault === 'echo-mapping-key' ? terminalPublic : group.power(group.generator, mappingKey);
  return reply(paceFault === 'invalid-mapping-key' ? group.outsider : chipPublic, { generator, mappingKey });
}

function agreeKeys(run: Run, mapped: Mapped, command: ChipCommand): Reply {
  const { chip, group } = run;
  const terminalPublic = group.accept(onlyObject(stepData(command), 0x83));
  if (chip.behaviour.paceFault === 'echo-key') {
    return answer(encodeTlv(0x84, terminalPublic), echoToken);
  }
  const privateKey = group.randomScalar(chip.random);
  const chipPublic = group.power(mapped.generator, privateKey);
  refuseUnless(!chipPublic.equals(terminalPublic), Sw.WrongData);
  const session = new ChipSession(run.suite.name, group.secret(group.power(terminalPublic, privateKey)));
  return answer(encodeTlv(0x84, chip.behaviour.paceFault === 'invalid-key' ? group.outsider : chipPublic), (next) =>
    authenticate(run, { ...mapped, session, chipPublic, terminalPublic }, next),
  );
}

/** With equal keys the two tokens are equal, so a terminal that does not compare the keys accepts its own token. */
function echoToken(command: ChipCommand): Reply {
  return { data: encodeTlv(DYNAMIC_DATA, encodeTlv(0x86, onlyObject(stepData(command, { last: true }), 0x85))) };
}

/** §4.4.3.5: the mapping key divided by the static key, encrypted. */
function chipAuthenticationData({ chip, offer, suite }: Run, { mappingKey, session }: Agreed): Buffer[] {
  if (offer.protocol.mapping !== 'CAM' || chip.behaviour.paceFault === 'no-authentication-data') {
    return [];
  }
  const key = chip.contents.chipKeys?.find(({ keyId }) => keyId === offer.parameterId);
  refuseUnless(key?.domain.type === 'ec' && mappingKey !== undefined, Sw.ReferenceNotFound);
  const { n } = key.domain.curve;
  const data = fromBigInt((invert(key.privateKey, n) * mappingKey) % n, byteLength(n));
  const iv = encryptCbc(suite, session.ksEnc, Buffer.alloc(suite.blockSize, 0xff));
  return [encodeTlv(0x8a, encryptCbc(suite, session.ksEnc, pad(data, suite.blockSize), iv))];
}

function authenticate(run: Run, agreed: Agreed, command: ChipCommand): Reply {
  const { paceFault } = run.chip.behaviour;
  const { session } = agreed;
  const token = (publicKey: Buffer): Buffer => {
    const object = encodeTlv(0x7f49, der.oid(run.offer.protocol.oid), encodeTlv(run.group.publicValueTag, publicKey));
    return macOf(run.suite, session.ksMac, object);
  };
  const terminalToken = onlyObject(stepData(command, { last: true }), 0x85);
  const right = secretsEqual(terminalToken, token(agreed.chipPublic));
  run.password.attempt?.(right);
  refuseUnless(right, Sw.AuthenticationFailed);
  const chipToken = token(agreed.terminalPublic);
  const objects = [
    encodeTlv(0x86, paceFault === 'wrong-token' ? flipLastBit(chipToken) : chipToken),
    ...run.trustPoints.slice(0, 2).map((name, index) => encodeTlv(0x87 + index, Buffer.from(name, 'latin1'))),
    ...chipAuthenticationData(run, agreed),
  ];
  const pace: PaceOutcome = {
    ...run.request,
    chipId: run.group.compress(agreed.chipPublic),
    terminalKey: run.group.compress(agreed.terminalPublic),
    authenticatedChip: run.offer.protocol.mapping === 'CAM',
  };
  const afterwards = { access: 'PACE', session, pace } as const;
  return { data: encodeTlv(DYNAMIC_DATA, ...objects), afterwards };
}

/** The MRZ or the CAN, which never block. */
export function printedPassword({ contents: { mrzInformation, can } }: Chip, { password }: PaceRequest): PacePassword {
  if (password === 'mrz' && mrzInformation !== undefined) {
    return { encoded: hash('sha1', Buffer.from(mrzInformation)) };
  }
  refuseUnless(password === 'can' && can !== undefined, Sw.ReferenceNotFound);
  return { encoded: Buffer.from(can, 'latin1') };
}

function readRequest(objects: ReadonlyMap<number, Buffer>): PaceRequest {
  const reference = objects.get(0x83);
  refuseUnless(reference?.length === 1, Sw.WrongData);
  const password = PASSWORD_NAMES[reference.readUInt8() - 1];
  refuseUnless(password, Sw.ReferenceNotFound);
  const whole = (tag: number): Buffer | undefined => {
    const value = objects.get(tag);
    return value && encodeTlv(tag, value);
  };
  return { password, chat: whole(0x7f4c), extensions: whole(0x65) };
}

function chooseOffer({ contents, behaviour }: Chip, oid: Buffer | undefined, id: Buffer | undefined): PaceOffer {
  const all = contents.pace ?? [];
  const offers = all.filter(({ protocol }) => oid !== undefined && protocol.oid === decodeOid(oid));
  refuseUnless(offers.length > 0, Sw.WrongData);
  refuseUnless(id !== undefined || !behaviour.requireParameterId, Sw.InconsistentLength);
  // §4.4.4.1: tag 84 is required when the chip has more than one set of parameters.
  refuseUnless(id !== undefined || new Set(all.map(({ parameterId }) => parameterId)).size === 1, Sw.WrongData);
  const offer = offers.find(({ parameterId }) => id === undefined || parameterId === Number(toBigInt(id)));
  refuseUnless(offer, Sw.ReferenceNotFound);
  return offer;
}

/** MSE:Set AT for mutual authentication (§4.4.4.1). */
export function paceUnder(rules: PaceRules): Handler {
  return (chip, { data }) => {
    const misplaced = chip.behaviour.paceOnlyInMasterFile && chip.state.directory !== 'master-file';
    refuseUnless(!misplaced, Sw.ConditionsNotSatisfied);
    const objects = dataObjects(data);
    const offer = chooseOffer(chip, objects.get(0x80), objects.get(0x84));
    const request = readRequest(objects);
    const password = rules.password(chip, request);
    const trustPoints = rules.trustPoints(chip, request);
    const suite = CIPHER_SUITES[offer.protocol.cipher];
    const run = { chip, offer, suite, group: groupOf(offer.domain), request, password, trustPoints };
    return { status: password.warning, afterwards: { nextStep: (command) => encryptNonce(run, command) } };
  };
}
