// The commands of a service, as its descriptor wants them (Annex F §2).
import { encodeTlv } from '#pki';
import { CLA_CHAINED, type Command, type Response } from '../../iso7816/apdu.js';
import { MseTemplate, manageSecurityEnvironment, selectFile } from '../../iso7816/commands.js';
import { Aborted } from '../../result/index.js';
import type { Descriptor } from '../files/descriptors.js';
import { Ins } from '../files/services.js';

export const Crt = { Algorithm: 0x80, PublicKey: 0x83, PrivateKey: 0x84 } as const;
/** P1 of MSE: RESTORE is F3 in Tab. 27, and 73 in Table G.3. A card gets the one that its descriptor has. */
const RESTORE = 0xf3;
const isRestore = (command: Buffer): boolean => command[1] === Ins.Mse && ((command[2] ?? 0) & 0x0f) === 0x03;
/** A descriptor's class keeps neither its chaining bit nor its channel: those are the terminal's to set. */
const CLASS_BITS = 0xe0;
/** The instructions that a retry counter counts. */
const COUNTED: readonly number[] = [Ins.Verify, Ins.ChangeReference, Ins.ResetCounter];

export function pso(operation: number, data?: Buffer, le?: number): Command {
  return { cla: 0x00, ins: Ins.Pso, p1: operation >> 8, p2: operation & 0xff, data, le };
}

/** MSE: SET for verification, Tab. 33 and 43. */
export function selectPublicKey(reference: Buffer): Command {
  return manageSecurityEnvironment(MseTemplate.Verification, [encodeTlv(Crt.PublicKey, reference)]);
}

/** A command that a descriptor spells out, with its data if it has any. */
function spelledOut(bytes: Buffer): Command {
  const [cla = 0, ins = 0, p1 = 0, p2 = 0, lc = 0] = bytes;
  return { cla: cla & CLASS_BITS, ins, p1, p2, data: bytes.subarray(5, 5 + lc) };
}

/** Where the card has more commands than the standard, the first ones are taken to prepare for the others. */
function surplus({ service, commands, replacements = [] }: Descriptor): number {
  if (replacements.length > 0 && replacements.length < commands.length) {
    throw new Aborted('service-not-offered', `its commands for ${service} do not match the standard's one to one`);
  }
  return Math.max(0, replacements.length - commands.length);
}

/** PSO and MSE stand for several commands each, and one service may list two of them. */
function describes(listed: Buffer, { ins, p1 }: Command): boolean {
  if (listed[1] !== ins || listed[2] === undefined) {
    return listed[1] === ins;
  }
  return ins === Ins.Mse ? isRestore(listed) === isRestore(Buffer.of(0, ins, p1)) : ins !== Ins.Pso || listed[2] === p1;
}

/** The standard's command with the card's own class, and with the header bytes that the card wants otherwise. */
export function adapt(descriptor: Descriptor, command: Command): Command {
  const { commands, replacements, cla: ownClass } = descriptor;
  const index = commands.findIndex((listed) => describes(listed, command));
  const replacement = index < 0 ? undefined : replacements?.[surplus(descriptor) + index];
  const changed = (at: number): number | undefined =>
    replacement?.[at] === commands[index]?.[at] ? undefined : replacement?.[at];
  return {
    ...command,
    cla: ((changed(0) ?? ownClass ?? command.cla) & CLASS_BITS) | (command.cla & CLA_CHAINED),
    ins: changed(1) ?? command.ins,
    p1: changed(2) ?? command.p1,
    p2: changed(3) ?? command.p2,
  };
}

/** The answer with the standard's status word for the card's. */
export function translate({ statusWords = [] }: Descriptor, response: Response): Response {
  return { ...response, status: statusWords.find(([, card]) => card === response.status)?.[0] ?? response.status };
}

/** What goes before any of a service's own commands. */
export function preparation(descriptor: Descriptor): Command[] {
  const { keyFile, replacements = [] } = descriptor;
  const extra = replacements.slice(0, surplus(descriptor)).map(spelledOut);
  if (extra.some(({ ins }) => COUNTED.includes(ins))) {
    throw new Aborted('service-not-offered', `its commands for ${descriptor.service} could spend a try unasked`);
  }
  return [...(keyFile === undefined ? [] : [selectFile(keyFile)]), ...extra];
}

export function environmentOf({ environment, commands }: Descriptor): number | undefined {
  return environment ?? commands.find(isRestore)?.[3];
}

/** MSE: RESTORE, if the service has a security environment of its own (§14.3). */
export function restoreEnvironment(descriptor: Descriptor): Command[] {
  const p2 = environmentOf(descriptor);
  const p1 = descriptor.commands.find(isRestore)?.[2] ?? RESTORE;
  return p2 === undefined ? [] : [adapt(descriptor, { cla: 0x00, ins: Ins.Mse, p1, p2 })];
}

/** MSE: SET for signing, where the descriptor lists it or names a key (§14.3). */
export function selectSigningKey(descriptor: Descriptor): Command[] {
  const { commands, algorithmId, keyReference } = descriptor;
  const listed = commands.find((one) => one[1] === Ins.Mse && one.length > 2 && !isRestore(one));
  const objects = [
    ...(algorithmId && listed ? [encodeTlv(Crt.Algorithm, algorithmId)] : []),
    ...(keyReference ? [encodeTlv(Crt.PrivateKey, keyReference)] : []),
  ];
  if (listed && listed.length > 5) {
    return [adapt(descriptor, spelledOut(listed))];
  }
  const template = listed && listed.length >= 4 ? listed.readUInt16BE(2) : MseTemplate.Signing;
  return objects.length > 0 ? [adapt(descriptor, manageSecurityEnvironment(template, objects))] : [];
}
