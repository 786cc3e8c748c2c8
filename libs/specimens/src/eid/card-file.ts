// An eID card as plain JSON, so that a virtual reader in another process can hold it.
import { FormatError, fromBigInt, fromHex, parseCvCertificate, toHex } from '#pki';
import { z } from 'zod';
import { EidChip } from './eid-chip.js';
import { loadEidCard } from './load.js';

const FORMAT = 'idgate-specimen-eid-card';
const VERSION = 1;

const bytes = z
  .string()
  .regex(/^(?:[0-9a-f]{2})+$/i)
  .transform(fromHex);
const digits = z.string().regex(/^\d+$/);

const Header = z.object({ format: z.literal(FORMAT), version: z.number().int().positive() });

const CardFile = z.object({
  files: z.object({
    cardAccess: bytes.optional(),
    cardSecurity: bytes.optional(),
    chipSecurity: bytes.optional(),
    dir: bytes.optional(),
    dataGroups: z
      .record(digits, bytes)
      .transform((groups) => new Map(Object.entries(groups).map(([group, file]) => [Number(group), file]))),
  }),
  mrzInformation: z.string().optional(),
  pin: digits,
  can: digits,
  puk: digits,
  keys: z.array(z.object({ keyId: z.number().int().optional(), privateKey: bytes })),
  trustPoints: z.array(bytes),
  personalisedAt: z.coerce.date().optional(),
  behaviour: z.object({
    pinTries: z.number().int().min(0).max(3),
    pinDeactivated: z.boolean(),
    unblocksLeft: z.number().int().min(0),
    extendedLength: z.boolean(),
  }),
});

/** The card as it was issued, with the present state of its PIN. Quirks, faults and the ePassport files are left out. */
export function formatEidCard(chip: EidChip): object {
  const { files, authenticationKeys, identificationKeys, trustPoints, personalisedAt, ...rest } = chip.eidContents;
  const hex = (file: Buffer | undefined): string | undefined => file && toHex(file);
  return {
    format: FORMAT,
    version: VERSION,
    files: {
      cardAccess: hex(files.cardAccess),
      cardSecurity: hex(files.cardSecurity),
      chipSecurity: hex(files.chipSecurity),
      dir: hex(files.dir),
      dataGroups: Object.fromEntries([...files.dataGroups].map(([group, file]) => [group, toHex(file)])),
    },
    mrzInformation: rest.mrzInformation,
    pin: rest.pin,
    can: rest.can,
    puk: rest.puk,
    keys: [...authenticationKeys, ...identificationKeys].map(({ keyId, privateKey }) => ({
      keyId,
      privateKey: toHex(fromBigInt(privateKey)),
    })),
    trustPoints: trustPoints.map(({ der }) => toHex(der)),
    personalisedAt: personalisedAt?.toISOString(),
    behaviour: {
      pinTries: chip.pinTries,
      pinDeactivated: chip.pinState === 'deactivated',
      unblocksLeft: chip.unblocksLeft,
      extendedLength: chip.behaviour.extendedLength ?? false,
    },
  };
}

/** Gives a function that makes a fresh chip. Throws `FormatError`. */
export function parseEidCard(json: unknown): () => EidChip {
  const version = Header.safeParse(json).data?.version;
  if (version === undefined) {
    throw new FormatError('malformed', 'this is not a specimen eID card');
  }
  if (version > VERSION) {
    throw new FormatError('unsupported', `the specimen eID card has version ${version}, which needs a newer idgate`);
  }
  const parsed = CardFile.safeParse(json);
  if (!parsed.success) {
    throw new FormatError('malformed', `the specimen eID card has a bad ${String(parsed.error.issues[0]?.path[0])}`);
  }
  const { behaviour, trustPoints, ...card } = parsed.data;
  const options = { ...card, trustPoints: trustPoints.map((der) => parseCvCertificate(der)) };
  const { eidContents } = loadEidCard(options);
  return () => new EidChip(eidContents, behaviour);
}
