// The Certificate Holder Authorization Template (TR-03110-3 §C.1.5), and the authorization that follows (§2.6).
import { Tag, der, encodeTlv, parseTlv, readOid } from '../asn1/index.js';
import { fromBigInt, toBigInt } from '../bytes.js';
import { FormatError } from '../errors.js';
import { type CvExtension, encodeCvExtension, parseCvExtensions } from './extensions.js';
import {
  type BitMap,
  CHAT_BIT_MAPS,
  type CvRole,
  LDS2_BIT_MAPS,
  type Right,
  type TerminalType,
  rightsOf,
} from './rights.js';
import { CvTag, Fields } from './tags.js';

export interface Chat {
  readonly terminalType: TerminalType;
  readonly role: CvRole;
  /** Those of the template, and those of LDS2's authorization extensions. */
  readonly rights: readonly Right[];
}

/** By the value of the template's two highest bits. */
const ROLES = ['terminal', 'dv-foreign', 'dv-domestic', 'cvca'] as const;
const roleShift = ({ length }: BitMap): bigint => BigInt(8 * length - 2);

function toBits(map: BitMap, rights: readonly Right[]): bigint {
  return map.rights.reduce(
    (bits, right, bit) => (right && rights.includes(right) ? bits | (1n << BigInt(bit)) : bits),
    0n,
  );
}

function fromBits(map: BitMap, bits: bigint): Right[] {
  return map.rights.filter((right, bit): right is Right => right !== undefined && ((bits >> BigInt(bit)) & 1n) === 1n);
}

/** Throws `RangeError` for a right that terminals of this type cannot have. */
export function chatOf(terminalType: TerminalType, rights: readonly Right[], role: CvRole = 'terminal'): Chat {
  const known = rightsOf(terminalType);
  const unknown = rights.find((right) => !known.includes(right));
  if (unknown !== undefined) {
    throw new RangeError(`${terminalType} terminals have no right ${unknown}`);
  }
  return { terminalType, role, rights: known.filter((right) => rights.includes(right)) };
}

/** The template's bit map, role included. */
export function chatBits({ terminalType, role, rights }: Chat): Buffer {
  const map = CHAT_BIT_MAPS[terminalType];
  return fromBigInt((BigInt(ROLES.indexOf(role)) << roleShift(map)) | toBits(map, rights), map.length);
}

/** The whole `7F4C` object. LDS2's rights go beside it: see `encodeAuthorizationExtensions`. */
export function encodeChat(chat: Chat): Buffer {
  const { oid } = CHAT_BIT_MAPS[chat.terminalType];
  return encodeTlv(CvTag.Chat, der.oid(oid), encodeTlv(CvTag.DiscretionaryData, chatBits(chat)));
}

/** A `73` template for each LDS2 application in which there is a right. */
export function authorizationTemplates({ rights }: Chat): Buffer[] {
  return Object.values(LDS2_BIT_MAPS).flatMap((map) => {
    const bits = toBits(map, rights);
    return bits ? [encodeCvExtension(map.oid, encodeTlv(CvTag.DiscretionaryData, fromBigInt(bits, map.length)))] : [];
  });
}

/** The whole `65` object for PACE's MSE:Set AT, or nothing if there is no LDS2 right. */
export function encodeAuthorizationExtensions(chat: Chat): Buffer | undefined {
  const templates = authorizationTemplates(chat);
  return templates.length > 0 ? encodeTlv(CvTag.Extensions, ...templates) : undefined;
}

/** A bit map of another length gives no right: its bits cannot be placed. */
function lds2Rights(extensions: readonly CvExtension[]): Right[] {
  return Object.values(LDS2_BIT_MAPS).flatMap((map) => {
    const bits = extensions.find(({ oid }) => oid === map.oid)?.objects[0]?.value;
    return bits?.length === map.length ? fromBits(map, toBigInt(bits)) : [];
  });
}

/** Reads a whole `7F4C` object, and the whole `65` object that came with it. */
export function decodeChat(bytes: Buffer, extensions?: Buffer): Chat {
  const fields = new Fields(parseTlv(bytes), CvTag.Chat, 'the CHAT');
  const oid = readOid(fields.take(Tag.Oid, 'the terminal type'), 'the terminal type');
  const { value } = fields.take(CvTag.DiscretionaryData, 'the authorization');
  fields.end();
  const terminalType = (Object.keys(CHAT_BIT_MAPS) as TerminalType[]).find((type) => CHAT_BIT_MAPS[type].oid === oid);
  if (!terminalType) {
    throw new FormatError('unsupported', `the terminal type ${oid} is not supported`);
  }
  const map = CHAT_BIT_MAPS[terminalType];
  if (value.length !== map.length) {
    throw new FormatError('malformed', `the authorization has ${value.length} bytes, not ${map.length}`);
  }
  const bits = toBigInt(value);
  const more = extensions && terminalType === 'inspection' ? lds2Rights(parseCvExtensions(parseTlv(extensions))) : [];
  const role = ROLES[Number(bits >> roleShift(map)) as 0 | 1 | 2 | 3];
  return { terminalType, role, rights: [...fromBits(map, bits), ...more] };
}

/** §2.6.1: what both allow. Throws `RangeError` if the terminal types differ. */
export function confine(chat: Chat, to: Chat | readonly Right[]): Chat {
  const limit = 'terminalType' in to ? to : { ...chat, rights: to };
  if (limit.terminalType !== chat.terminalType) {
    throw new RangeError(`the terminal types differ: ${chat.terminalType} and ${limit.terminalType}`);
  }
  const allowed = new Set(limit.rights);
  return {
    terminalType: chat.terminalType,
    role: ROLES[(ROLES.indexOf(chat.role) & ROLES.indexOf(limit.role)) as 0 | 1 | 2 | 3],
    rights: chat.rights.filter((right) => allowed.has(right)),
  };
}

/** §2.6: the bitwise "and" along a chain that is not empty. It verifies nothing. */
export function effectiveAuthorization(chain: readonly { readonly chat: Chat }[]): Chat {
  return chain.map(({ chat }) => chat).reduce((effective, chat) => confine(effective, chat));
}

/** Those of `wanted` that the authorization lacks. */
export function missingRights(chat: Chat, wanted: readonly Right[]): Right[] {
  return wanted.filter((right) => !chat.rights.includes(right));
}
