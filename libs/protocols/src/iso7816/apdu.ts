// Command and response APDUs, ISO 7816-4 §5.
import { Aborted } from '../result/index.js';

export interface Command {
  readonly cla: number;
  readonly ins: number;
  readonly p1: number;
  readonly p2: number;
  readonly data?: Buffer;
  /** How many bytes are expected: 256 and 65,536 stand for "all there is". */
  readonly le?: number;
  /** Uses the extended form even where the lengths would fit the short one. */
  readonly extended?: boolean;
  /** Under secure messaging the data is authenticated but not encrypted. Travel documents do not allow it. */
  readonly plainValue?: boolean;
}

export interface Response {
  readonly data: Buffer;
  readonly status: number;
}

export const Status = {
  Ok: 0x9000,
  EndOfFile: 0x6282,
  FileInvalidated: 0x6283,
  WrongLength: 0x6700,
  SecurityNotSatisfied: 0x6982,
  Blocked: 0x6983,
  ConditionsNotSatisfied: 0x6985,
  WrongData: 0x6a80,
  FunctionNotSupported: 0x6a81,
  FileNotFound: 0x6a82,
  RecordNotFound: 0x6a83,
  ReferenceNotFound: 0x6a88,
  OffsetOutsideFile: 0x6b00,
  InstructionNotSupported: 0x6d00,
  ClassNotSupported: 0x6e00,
} as const;

export const MAX_SHORT_LC = 255;
export const MAX_SHORT_LE = 256;
export const MAX_EXTENDED_LE = 65_536;
/** The class bit that says that another command of the same chain follows. */
export const CLA_CHAINED = 0x10;

export function statusText(status: number): string {
  return status.toString(16).toUpperCase().padStart(4, '0');
}

/** 63xx: a password or cryptogram was wrong. */
export function isAuthenticationFailure(status: number): boolean {
  return status >> 8 === 0x63;
}

export function isExtended({ data, le = 0, extended = false }: Command): boolean {
  return extended || le > MAX_SHORT_LE || (data?.length ?? 0) > MAX_SHORT_LC;
}

/** A length field of one or two bytes, in which the greatest value is written as zero. */
export function lengthField(value: number, extended: boolean): Buffer {
  return Buffer.from(extended ? [(value >> 8) & 0xff, value & 0xff] : [value & 0xff]);
}

export function encodeCommand(command: Command): Buffer {
  const { cla, ins, p1, p2, data, le } = command;
  const extended = isExtended(command);
  const body = data === undefined || data.length === 0 ? [] : [lengthField(data.length, extended), data];
  if (le !== undefined) {
    body.push(lengthField(le, extended));
  }
  const header = extended && body.length > 0 ? [cla, ins, p1, p2, 0] : [cla, ins, p1, p2];
  return Buffer.concat([Buffer.from(header), ...body]);
}

export function decodeResponse(bytes: Buffer): Response {
  if (bytes.length < 2) {
    throw new Aborted('chip-error', 'an answer has no status word');
  }
  return { data: bytes.subarray(0, -2), status: bytes.readUInt16BE(bytes.length - 2) };
}

/** Splits a command's data over a chain of short commands (§5.3.3). The last one keeps the class and Le. */
export function chainCommand(command: Command, size: number): Command[] {
  const { cla, ins, p1, p2, data = Buffer.alloc(0), le } = command;
  const chain: Command[] = [];
  let offset = 0;
  for (; data.length - offset > size; offset += size) {
    chain.push({ cla: cla | CLA_CHAINED, ins, p1, p2, data: data.subarray(offset, offset + size) });
  }
  const shortLe = le === undefined ? undefined : Math.min(le, MAX_SHORT_LE);
  return [...chain, { cla, ins, p1, p2, data: data.subarray(offset), le: shortLe }];
}
