// The instructions of DIN NI-17.4, with the two that stand for several: MSE and PSO.
import { toHex } from '#pki';
import { Refusal, Sw, dataObjects, onlyObject, refuseUnless } from '../chip/apdu.js';
import {
  externalAuthenticate,
  findKey,
  getChallenge,
  internalAuthenticate,
  verifyCertificate,
} from './device-commands.js';
import { appendRecord, readBinary, readRecord, select, updateBinary } from './file-commands.js';
import { changeReferenceData, resetRetryCounter, verify } from './holder-commands.js';
import { computeSignature, hashData, hashObjects, verifySignature } from './signing-commands.js';
import type { Handler } from './state.js';

/** Tab. 27. */
const restoreEnvironment: Handler = ({ maker }, channel, { p2 }) => {
  const environment = maker.environments.find(({ number }) => number === p2);
  refuseUnless(environment, Sw.ReferenceNotFound);
  Object.assign(channel, { environment, signingKey: undefined, digest: undefined });
  return {};
};

/** §14.3. */
const setSigningKey: Handler = ({ maker }, channel, { data }) => {
  const objects = dataObjects(data);
  const [algorithmId, keyReference] = [objects.get(0x80)?.[0], objects.get(0x84)?.[0]];
  const environment = maker.environments.find(
    (one) => one.algorithmId === (algorithmId ?? one.algorithmId) && one.keyReference === keyReference,
  );
  refuseUnless(environment, Sw.ReferenceNotFound);
  Object.assign(channel, { environment, signingKey: keyReference });
  return {};
};

/** Tab. 33 and 43. */
const setPublicKey: Handler = (memory, channel, { data }) => {
  const reference = onlyObject(data, 0x83);
  channel.publicKey = undefined;
  refuseUnless(
    findKey(memory, channel, reference) ?? memory.verificationKeys.get(toHex(reference)),
    Sw.ReferenceNotFound,
  );
  channel.publicKey = reference;
  return {};
};

/** Tab. 53. */
const setAuthenticationKeys: Handler = (memory, channel, { data }) => {
  const objects = dataObjects(data);
  const terminal = findKey(memory, channel, objects.get(0x83));
  refuseUnless(channel.session === undefined, Sw.ConditionsNotSatisfied);
  refuseUnless(terminal?.isAuthority === false && objects.get(0x84)?.[0] === 0x81, Sw.ReferenceNotFound);
  Object.assign(channel, { terminal, pending: undefined });
  return {};
};

/** By INS, and as much of P1 and P2 as chooses the function. */
const HANDLERS = new Map<string, Handler>([
  ['A4', select],
  ['B0', readBinary],
  ['D6', updateBinary],
  ['B2', readRecord],
  ['E2', appendRecord],
  ['20', verify],
  ['24', changeReferenceData],
  ['2C', resetRetryCounter],
  ['22F3', restoreEnvironment],
  // Table G.3 writes RESTORE so.
  ['2273', restoreEnvironment],
  ['2241B6', setSigningKey],
  ['2281B6', setPublicKey],
  ['22C1A4', setAuthenticationKeys],
  ['2A90A0', hashObjects],
  ['2A9080', hashData],
  ['2A9E9A', computeSignature],
  ['2A00A8', verifySignature],
  ['2A00AE', verifyCertificate],
  ['88', internalAuthenticate],
  ['84', getChallenge],
  ['82', externalAuthenticate],
]);

export const dispatch: Handler = (memory, channel, request) => {
  const header = toHex(Buffer.of(request.ins, request.p1, request.p2));
  const handler = [2, 4, 6].map((digits) => HANDLERS.get(header.slice(0, digits))).find(Boolean);
  if (handler === undefined) {
    throw new Refusal(/^2[2A]/.test(header) ? Sw.WrongParameters : Sw.UnknownInstruction);
  }
  refuseUnless(
    channel.directory === 'application' || handler === select || handler === readBinary,
    Sw.ConditionsNotSatisfied,
  );
  return handler(memory, channel, request);
};
