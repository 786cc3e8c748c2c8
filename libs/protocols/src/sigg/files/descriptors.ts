// EF.SSD: the security service descriptors of Annex F, by which a card says which commands it wants.
import { FormatError, decodeOid, readTlv, readTlvHeader } from '#pki';
import { SIGG_AID } from './identifiers.js';
import { isUnused } from './text.js';

/** Table F.1, from tag A0 on. */
const SERVICES = [
  'user-authentication',
  'internal-authentication',
  'symmetric-external-authentication',
  'external-authentication',
  'signature-computation',
  'signature-verification',
  'certificate-verification',
  'checksum-computation',
  'checksum-verification',
  'encipherment',
  'decipherment',
  'file-management',
] as const;
export type Service = (typeof SERVICES)[number];

const FIRST_TEMPLATE = 0xa0;
const LAST_TEMPLATE = 0xbe;
const Do = {
  Oid: 0x06,
  Status: 0x42,
  Application: 0x4f,
  CommandToPerform: 0x52,
  InstructionSetMapping: 0x80,
  Algorithm: 0x81,
  Key: 0x82,
  KeyFile: 0x83,
  BaseCertificate: 0x85,
  AdjointCertificate: 0x86,
  CertificateReference: 0x87,
  AuthorityKeyFile: 0x89,
  PinReference: 0x8a,
  Class: 0x8b,
  Environment: 0x8c,
  Profile: 0x8d,
  FileMapping: 0x8e,
  PinPolicy: 0x5f2f,
} as const;

export interface Descriptor {
  readonly service: Service;
  /** The standard's commands, each as far as it is given: CLA and INS at least. */
  readonly commands: readonly Buffer[];
  /** What the card wants in their place. */
  readonly replacements?: readonly Buffer[];
  readonly oid?: string;
  readonly algorithmId?: Buffer;
  readonly keyReference?: Buffer;
  readonly keyFile?: number;
  readonly certificateFile?: number;
  readonly adjointFiles?: readonly number[];
  /** Names a certificate that is not on the card. */
  readonly certificateReference?: Buffer;
  readonly authorityKeyFile?: number;
  readonly pinReference?: number;
  readonly cla?: number;
  readonly environment?: number;
  /** Each is the standard's status word, and the card's for it. */
  readonly statusWords?: readonly Pair[];
}

type Pair = readonly [standard: number, card: number];

export interface Descriptors {
  readonly services: readonly Descriptor[];
  /** Names a set that the terminal is to know, in place of templates. */
  readonly profile?: Buffer;
  readonly fileMapping: readonly Pair[];
  readonly signaturesPerPin?: number;
  /** A template's length does not fit its contents. */
  readonly irregular: boolean;
}

class Objects {
  readonly #objects: { tag: number; value: Buffer }[] = [];

  add(tag: number, value: Buffer): void {
    this.#objects.push({ tag, value });
  }

  all(tag: number): Buffer[] {
    return this.#objects.filter((object) => object.tag === tag).map(({ value }) => value);
  }

  numbers(tag: number, bytes: number): number[] {
    return this.all(tag).map((value) => {
      if (value.length !== bytes) {
        throw wrongLength(tag);
      }
      return value.readUIntBE(0, bytes);
    });
  }

  pairs(tag: number): Pair[] {
    const joined = Buffer.concat(this.all(tag));
    if (joined.length % 4 !== 0) {
      throw wrongLength(tag);
    }
    return Array.from({ length: joined.length / 4 }, (_, i) => [
      joined.readUInt16BE(4 * i),
      joined.readUInt16BE(4 * i + 2),
    ]);
  }
}

function wrongLength(tag: number): FormatError {
  return new FormatError('malformed', `a descriptor's object ${tag.toString(16).toUpperCase()} has a wrong length`);
}

function descriptorOf(service: Service, objects: Objects): Descriptor {
  const commands = objects.all(Do.InstructionSetMapping);
  const replacements = objects.all(Do.CommandToPerform);
  if (commands.length === 0 || [...commands, ...replacements].some(({ length }) => length < 2)) {
    throw new FormatError('malformed', `the descriptor for ${service} lacks a command, or has part of one`);
  }
  return {
    service,
    commands,
    replacements,
    oid: objects.all(Do.Oid).map(decodeOid)[0],
    algorithmId: objects.all(Do.Algorithm)[0],
    keyReference: objects.all(Do.Key)[0],
    keyFile: objects.numbers(Do.KeyFile, 2)[0],
    certificateFile: objects.numbers(Do.BaseCertificate, 2)[0],
    adjointFiles: objects.numbers(Do.AdjointCertificate, 2),
    certificateReference: objects.all(Do.CertificateReference)[0],
    authorityKeyFile: objects.numbers(Do.AuthorityKeyFile, 2)[0],
    pinReference: objects.numbers(Do.PinReference, 1)[0],
    cla: objects.numbers(Do.Class, 1)[0],
    environment: objects.numbers(Do.Environment, 1)[0],
    statusWords: objects.pairs(Do.Status),
  };
}

/**
 * A template runs up to the next one, whatever its length says: the examples in Tables G.3 and G.4 have wrong lengths,
 * and a maker may have copied them. No object inside a template has a template's tag.
 */
function split(file: Buffer): { templates: [number, Objects][]; everything: Objects; irregular: boolean } {
  const templates: [number, Objects][] = [];
  const everything = new Objects();
  const declaredEnds: number[] = [];
  const ends = new Set<number>();
  for (let offset = 0; offset < file.length; ends.add(offset)) {
    const tag = file.readUInt8(offset);
    if (isUnused(tag)) {
      offset++;
    } else if (tag >= FIRST_TEMPLATE && tag <= LAST_TEMPLATE) {
      const { headerLength, length = 0 } = readTlvHeader(file, offset);
      templates.push([tag, new Objects()]);
      offset += headerLength;
      declaredEnds.push(offset + length);
    } else {
      const object = readTlv(file, offset);
      templates.at(-1)?.[1].add(object.tag, object.value);
      everything.add(object.tag, object.value);
      offset = object.end;
    }
  }
  return { templates, everything, irregular: declaredEnds.some((end) => !ends.has(end)) };
}

/** Templates of unknown services, and of other applications, are left out. */
export function parseDescriptors(file: Buffer): Descriptors {
  const { templates, everything, irregular } = split(file);
  const services = templates.flatMap(([tag, objects]) => {
    const service = SERVICES[tag - FIRST_TEMPLATE];
    const isOurs = objects.all(Do.Application).every((aid) => aid.equals(SIGG_AID));
    return service && isOurs ? [descriptorOf(service, objects)] : [];
  });
  const policy = everything.all(Do.PinPolicy)[0]?.[0] ?? 0;
  return {
    services,
    profile: everything.all(Do.Profile)[0],
    fileMapping: everything.pairs(Do.FileMapping),
    signaturesPerPin: policy > 0 && policy <= 0x0f ? policy : undefined,
    irregular,
  };
}
