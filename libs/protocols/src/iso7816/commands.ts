// The interindustry commands of ISO 7816-4 §11 that the protocols use.
import { FormatError, encodeTlv, expectTag, fromBigInt, parseTlv } from '#pki';
import { CLA_CHAINED, type Command, MAX_EXTENDED_LE, MAX_SHORT_LC, MAX_SHORT_LE } from './apdu.js';

const DYNAMIC_AUTHENTICATION_DATA = 0x7c;
const OFFSET = 0x54;
const DISCRETIONARY_DATA = 0x53;

/** The greatest offset that P1-P2 can hold. Past it, READ BINARY takes the odd instruction. */
export const MAX_EVEN_OFFSET = 0x7fff;

function select(p1: number, data?: Buffer): Command {
  return { cla: 0x00, ins: 0xa4, p1, p2: 0x0c, data };
}

export function selectMasterFile(form: 'by-identifier' | 'empty'): Command {
  return select(0x00, form === 'empty' ? undefined : Buffer.of(0x3f, 0x00));
}

export function selectApplication(aid: Buffer): Command {
  return select(0x04, aid);
}

export function selectFile(fid: number): Command {
  return select(0x02, Buffer.of(fid >> 8, fid & 0xff));
}

/** Selects a file by its short identifier, and reads from its start. */
export function readBinaryBySfi(sfi: number, le: number): Command {
  return { cla: 0x00, ins: 0xb0, p1: 0x80 | sfi, p2: 0x00, le };
}

/** The bytes that data object 53 puts around `length` bytes in the answer to an odd READ BINARY. */
export function oddReadOverhead(length: number): number {
  return length < 0x80 ? 2 : length < 0x100 ? 3 : 4;
}

/** Reads `length` bytes of the current file. */
export function readBinary(offset: number, length: number): Command {
  if (offset <= MAX_EVEN_OFFSET) {
    return { cla: 0x00, ins: 0xb0, p1: offset >> 8, p2: offset & 0xff, le: length };
  }
  const data = encodeTlv(OFFSET, fromBigInt(BigInt(offset)));
  return { cla: 0x00, ins: 0xb1, p1: 0x00, p2: 0x00, data, le: length + oddReadOverhead(length) };
}

/** The file's bytes in the answer to `readBinary(offset, …)`. */
export function readBinaryContent(offset: number, data: Buffer): Buffer {
  return offset <= MAX_EVEN_OFFSET || data.length === 0
    ? data
    : expectTag(parseTlv(data), DISCRETIONARY_DATA, 'the answer to an odd READ BINARY').value;
}

export function updateBinary(data: Buffer): Command {
  return { cla: 0x00, ins: 0xd6, p1: 0x00, p2: 0x00, data };
}

/** Reads a record of the current file. In a cyclic file, number 1 is the newest. */
export function readRecord(number: number, le: number): Command {
  return { cla: 0x00, ins: 0xb2, p1: number, p2: 0x04, le };
}

export function appendRecord(data: Buffer): Command {
  return { cla: 0x00, ins: 0xe2, p1: 0x00, p2: 0x00, data };
}

export function manageChannel(action: 'open' | 'close', channel: number): Command {
  return { cla: 0x00, ins: 0x70, p1: action === 'open' ? 0x00 : 0x80, p2: channel };
}

export function getChallenge(length: number): Command {
  return { cla: 0x00, ins: 0x84, p1: 0x00, p2: 0x00, le: length };
}

export function externalAuthenticate(data: Buffer, le?: number): Command {
  return { cla: 0x00, ins: 0x82, p1: 0x00, p2: 0x00, data, le };
}

export function internalAuthenticate(challenge: Buffer, le: number, extended: boolean): Command {
  return { cla: 0x00, ins: 0x88, p1: 0x00, p2: 0x00, data: challenge, le, extended };
}

/** P1-P2 of MANAGE SECURITY ENVIRONMENT. */
export const MseTemplate = {
  MutualAuthentication: 0xc1a4,
  InternalAuthentication: 0x41a4,
  KeyAgreement: 0x41a6,
  Signing: 0x41b6,
  Verification: 0x81b6,
} as const;

export function manageSecurityEnvironment(template: number, objects: readonly Buffer[]): Command {
  return { cla: 0x00, ins: 0x22, p1: template >> 8, p2: template & 0xff, data: Buffer.concat(objects) };
}

/** A command too long for the short form has an answer as long, so it asks for an extended one. */
export function generalAuthenticate(objects: readonly Buffer[], step: 'more-follow' | 'last'): Command {
  const data = encodeTlv(DYNAMIC_AUTHENTICATION_DATA, ...objects);
  const le = data.length > MAX_SHORT_LC ? MAX_EXTENDED_LE : MAX_SHORT_LE;
  return { cla: step === 'last' ? 0x00 : CLA_CHAINED, ins: 0x86, p1: 0x00, p2: 0x00, data, le };
}

/** One object of the answer to GENERAL AUTHENTICATE, if it is there. */
export function findAuthenticationData(answer: Buffer, tag: number): Buffer | undefined {
  return expectTag(parseTlv(answer), DYNAMIC_AUTHENTICATION_DATA, 'the authentication data').find(tag)?.value;
}

export function authenticationData(answer: Buffer, tag: number, what: string): Buffer {
  const value = findAuthenticationData(answer, tag);
  if (value === undefined) {
    throw new FormatError('malformed', `${what} is missing`);
  }
  return value;
}
