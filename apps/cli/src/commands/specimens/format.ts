// A specimen as JSON, so that another process can present it.
import { createPrivateKey } from 'node:crypto';
import { z } from 'zod';
import { CURVES, type CurveName, type DomainParameters, FormatError, decodeText, standardizedParameters } from '#pki';
import { PACE_PROTOCOLS } from '#protocols';
import { type ChipContents, PassportChip, type Scan } from '#specimens';
import { type PhoneSpecimen, phoneFrom } from './phone.js';

export type Specimen = CardSpecimen | PhoneSpecimen;

interface CardSpecimen {
  readonly scan?: Scan;
  /** A fresh one at each call. */
  chip(): PassportChip;
}

const VERSION = 1;
const bytes = z.base64().transform((text) => Buffer.from(text, 'base64'));
const fault = z.object({ after: z.int() }).optional();

const FILE = z.object({
  version: z.literal(VERSION),
  scan: z.object({ kind: z.enum(['mrz', 'can']), text: z.string() }).optional(),
  behaviour: z.object({ extendedLength: z.boolean().optional(), removed: fault, silent: fault }),
  mrzInformation: z.string().optional(),
  can: z.string().optional(),
  bac: z.boolean().optional(),
  pace: z.array(z.object({ oid: z.string(), parameterId: z.int() })),
  chipKeys: z.array(
    z.object({
      curve: z.enum(Object.keys(CURVES) as CurveName[]),
      privateKey: z.string().regex(/^[\da-f]{1,132}$/i),
      keyId: z.int().optional(),
      ciphers: z.array(z.enum(['3DES', 'AES-128', 'AES-192', 'AES-256'])),
    }),
  ),
  activeKey: z.object({ pkcs8: bytes, hash: z.enum(['sha1', 'sha224', 'sha256', 'sha384', 'sha512']) }).optional(),
  files: z.object({ sod: bytes, com: bytes.optional(), cardAccess: bytes.optional(), cardSecurity: bytes.optional() }),
  dataGroups: z.record(z.string().regex(/^\d{1,2}$/), bytes),
});

const inBase64 = (entries: Iterable<[string | number, Buffer | undefined]>): object =>
  Object.fromEntries([...entries].map(([name, file]) => [name, file?.toString('base64')]));

function curveOf(domain: DomainParameters): CurveName {
  if (domain.type !== 'ec') {
    throw new RangeError('Only a chip with elliptic-curve keys can be saved');
  }
  return domain.curve.name;
}

export function formatSpecimen({ contents, behaviour }: PassportChip, scan: Scan | undefined): string {
  const { mrzInformation, can, bac, pace = [], chipKeys = [], activeKey } = contents;
  const { dataGroups = [], sod, com, cardAccess, cardSecurity } = contents.files;
  const { extendedLength, removed, silent } = behaviour;
  const file = {
    ...{ version: VERSION, scan, behaviour: { extendedLength, removed, silent }, mrzInformation, can, bac },
    pace: pace.map(({ protocol, parameterId }) => ({ oid: protocol.oid, parameterId })),
    chipKeys: chipKeys.map(({ domain, privateKey, keyId, ciphers }) => ({
      curve: curveOf(domain),
      privateKey: privateKey.toString(16),
      keyId,
      ciphers,
    })),
    activeKey: activeKey && {
      pkcs8: activeKey.privateKey.export({ format: 'der', type: 'pkcs8' }).toString('base64'),
      hash: activeKey.hash,
    },
    files: inBase64(Object.entries({ sod, com, cardAccess, cardSecurity })),
    dataGroups: inBase64(dataGroups),
  };
  return `${JSON.stringify(file, undefined, 2)}\n`;
}

function contentsOf(file: z.output<typeof FILE>): ChipContents {
  const { mrzInformation, can, bac, activeKey } = file;
  const dataGroups = new Map(Object.entries(file.dataGroups).map(([group, data]) => [Number(group), data]));
  return {
    ...{ mrzInformation, can, bac, files: { ...file.files, dataGroups } },
    pace: file.pace.map(({ oid, parameterId }) => {
      const [protocol, domain] = [
        PACE_PROTOCOLS.find((known) => known.oid === oid),
        standardizedParameters(parameterId),
      ];
      if (!protocol || !domain) {
        throw new RangeError('unknown PACE variant');
      }
      return { protocol, domain, parameterId };
    }),
    chipKeys: file.chipKeys.map(({ curve, privateKey, ...key }) => ({
      ...key,
      domain: { type: 'ec', curve: CURVES[curve] },
      privateKey: BigInt(`0x${privateKey}`),
    })),
    activeKey: activeKey && {
      privateKey: createPrivateKey({ key: activeKey.pkcs8, format: 'der', type: 'pkcs8' }),
      hash: activeKey.hash,
    },
  };
}

/** `undefined` when the bytes are not a specimen. Throws a `FormatError` for one of a later release. */
export function parseSpecimen(saved: Buffer): Specimen | undefined {
  let json: unknown;
  try {
    json = JSON.parse(decodeText(saved).trim());
    if (z.object({ kind: z.literal('mdoc') }).safeParse(json).success) {
      return phoneFrom(json);
    }
    const file = FILE.parse(json);
    const contents = contentsOf(file);
    return { scan: file.scan, chip: () => new PassportChip(contents, file.behaviour) };
  } catch {
    if (z.object({ version: z.number().gt(VERSION) }).safeParse(json).success) {
      throw new FormatError(
        'unsupported',
        'A specimen was made by a later release: upgrade idgate, or create it again',
      );
    }
    return undefined;
  }
}
