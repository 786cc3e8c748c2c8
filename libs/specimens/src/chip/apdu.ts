// Commands as a card receives them, and its answers: ISO 7816-4 §5.
import { type Tlv, parseTlvs } from '#pki';

export const Sw = {
  Ok: 0x9000,
  MoreData: 0x6100,
  EndOfFile: 0x6282,
  Deactivated: 0x6283,
  AuthenticationFailed: 0x6300,
  /** The low four bits count the tries that are left. */
  TriesLeft: 0x63c0,
  WrongLength: 0x6700,
  LastCommandExpected: 0x6883,
  ChainingNotSupported: 0x6884,
  WrongFileStructure: 0x6981,
  SecurityNotSatisfied: 0x6982,
  Blocked: 0x6983,
  ReferenceNotUsable: 0x6984,
  ConditionsNotSatisfied: 0x6985,
  NoCurrentFile: 0x6986,
  SmObjectMissing: 0x6987,
  SmObjectWrong: 0x6988,
  WrongData: 0x6a80,
  FileNotFound: 0x6a82,
  RecordNotFound: 0x6a83,
  WrongParameters: 0x6a86,
  InconsistentLength: 0x6a87,
  ReferenceNotFound: 0x6a88,
  WrongOffset: 0x6b00,
  WrongLe: 0x6c00,
  UnknownInstruction: 0x6d00,
  UnknownClass: 0x6e00,
} as const;

export const Ins = {
  Deactivate: 0x04,
  Verify: 0x20,
  ManageSecurityEnvironment: 0x22,
  PerformSecurityOperation: 0x2a,
  ResetRetryCounter: 0x2c,
  Activate: 0x44,
  ExternalAuthenticate: 0x82,
  GetChallenge: 0x84,
  GeneralAuthenticate: 0x86,
  InternalAuthenticate: 0x88,
  Select: 0xa4,
  ReadBinary: 0xb0,
  ReadBinaryOdd: 0xb1,
  ReadRecord: 0xb2,
  GetResponse: 0xc0,
} as const;

export const Cla = { Chaining: 0x10, SecureMessaging: 0x0c, Proprietary: 0x80 } as const;

export const MAX_SHORT_LE = 256;
export const MAX_EXTENDED_LE = 65_536;

export interface ChipCommand {
  readonly cla: number;
  readonly ins: number;
  readonly p1: number;
  readonly p2: number;
  readonly data: Buffer;
  /** The most bytes that are expected: 0 without an Le field, and 256 for Le 00. */
  readonly le: number;
  readonly extended: boolean;
}

/** A command that the chip does not carry out. A `bare` one is answered in the clear, and ends secure messaging. */
export class Refusal extends Error {
  override readonly name = 'Refusal';

  constructor(
    readonly status: number,
    readonly bare = false,
  ) {
    super(`status ${status.toString(16)}`);
  }
}

export function decodeLe(field: Buffer): number {
  return field.length === 0 ? 0 : field.readUIntBE(0, field.length) || 256 ** field.length;
}

/** The command, or `undefined` when its length fields do not fit its length (§5.2). */
export function parseCommand(apdu: Buffer): ChipCommand | undefined {
  const [cla, ins, p1, p2] = apdu;
  if (cla === undefined || ins === undefined || p1 === undefined || p2 === undefined) {
    return undefined;
  }
  const extended = apdu.length >= 7 && apdu[4] === 0;
  const width = extended ? 2 : 1;
  const body = apdu.subarray(extended ? 5 : 4);
  if (body.length <= width) {
    return { cla, ins, p1, p2, data: Buffer.alloc(0), le: decodeLe(body), extended };
  }
  const end = width + body.readUIntBE(0, width);
  return end > width && (body.length === end || body.length === end + width)
    ? { cla, ins, p1, p2, data: body.subarray(width, end), le: decodeLe(body.subarray(end)), extended }
    : undefined;
}

export function withStatus(status: number, data: Buffer = Buffer.alloc(0)): Buffer {
  return Buffer.concat([data, Buffer.of(status >> 8, status & 0xff)]);
}

/** The data objects of a command, by tag. */
export function dataObjects(data: Buffer): Map<number, Buffer> {
  return new Map(parseTlvs(data).map(({ tag, value }) => [tag, value]));
}

/** The value of the one object that the data consists of. */
export function onlyObject(data: Buffer, tag: number): Buffer {
  const [object, ...others]: (Tlv | undefined)[] = parseTlvs(data);
  if (object?.tag !== tag || others.length > 0) {
    throw new Refusal(Sw.WrongData);
  }
  return object.value;
}

export function refuseUnless(condition: unknown, status: number): asserts condition {
  if (!condition) {
    throw new Refusal(status);
  }
}
