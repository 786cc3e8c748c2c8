// What a forger can do to a copy of a genuine passport: anything but sign it.
import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { der } from '#pki';
import type { ActiveKey, ChipContents, ChipKey } from '../chip/contents.js';
import { groupOf } from '../chip/group.js';
import { detached } from '../pki/keys.js';
import { encodeCom, encodeDg1 } from './data-groups.js';
import { type MrzFields, mrzLines, mrzPassword } from './mrz.js';
import { type PaceSpec, announcePace } from './security-infos.js';

export interface Forgery {
  /** Data groups that are changed after signing: DG1 gets another surname, and any other has one bit flipped. */
  readonly alter?: readonly number[];
  /** Files that take the place of the signed data groups. */
  readonly replace?: Readonly<Record<number, Buffer>>;
  /** Data groups that are taken off the chip and out of EF.COM. */
  readonly hide?: readonly number[];
  /** The chip has keys of its own for all the protocols, or for those listed, in place of the genuine ones. */
  readonly clone?: true | readonly ('CA' | 'AA' | 'PACE-CAM')[];
  /** What EF.CardAccess offers, and the chip runs, whatever DG14 says. `hidden` leaves BAC alone. */
  readonly cardAccess?: readonly PaceSpec[] | 'hidden';
  readonly hideCardSecurity?: boolean;
  /** What the printed zone says, and the chip opens with, where it differs from DG1. */
  readonly printedMrz?: Partial<MrzFields>;
}

/** Flips a bit three bytes from the end, which in DG2 is inside the image. */
function flipBit(file: Buffer): Buffer {
  const copy = Buffer.from(file);
  const at = Math.max(0, copy.length - 3);
  copy.writeUInt8(copy.readUInt8(at) ^ 1, at);
  return copy;
}

function forgeGroups(genuine: ReadonlyMap<number, Buffer>, fields: MrzFields, forgery: Forgery): Map<number, Buffer> {
  const groups = new Map(genuine);
  for (const group of forgery.alter ?? []) {
    const file = groups.get(group);
    if (file === undefined) {
      throw new RangeError(`the passport has no DG${group} to alter`);
    }
    groups.set(group, group === 1 ? encodeDg1(mrzLines(forgedFields(fields, forgery))) : flipBit(file));
  }
  for (const [group, file] of Object.entries(forgery.replace ?? {})) {
    groups.set(Number(group), file);
  }
  for (const group of forgery.hide ?? []) {
    groups.delete(group);
  }
  return groups;
}

function forgedFields(fields: MrzFields, { alter }: Forgery): MrzFields {
  return alter?.includes(1) ? { ...fields, surname: 'FORGERY' } : fields;
}

/** The printed zone. A forger who alters DG1 prints the same. */
export function printedFields(fields: MrzFields, forgery: Forgery = {}): MrzFields {
  return { ...forgedFields(fields, forgery), ...forgery.printedMrz };
}

function otherChipKey(key: ChipKey): ChipKey {
  return { ...key, privateKey: groupOf(key.domain).randomScalar(randomBytes) };
}

function otherActiveKey(key: ActiveKey): ActiveKey {
  const { modulusLength = 0, namedCurve } = key.privateKey.asymmetricKeyDetails ?? {};
  const pair =
    namedCurve === undefined
      ? generateKeyPairSync('rsa', { modulusLength })
      : generateKeyPairSync('ec', { namedCurve });
  return { ...key, privateKey: detached(pair.privateKey) };
}

function forgeKeys({ chipKeys, activeKey }: ChipContents, { clone = [] }: Forgery): Partial<ChipContents> {
  const lacks = (protocol: 'CA' | 'AA' | 'PACE-CAM'): boolean => clone === true || clone.includes(protocol);
  return {
    chipKeys: chipKeys?.map((key) => (lacks(key.ciphers.length > 0 ? 'CA' : 'PACE-CAM') ? otherChipKey(key) : key)),
    activeKey: activeKey && lacks('AA') ? otherActiveKey(activeKey) : activeKey,
  };
}

export function forge<Contents extends ChipContents>(
  genuine: Contents,
  { fields, ldsVersion }: { readonly fields: MrzFields; readonly ldsVersion: string },
  forgery: Forgery,
): Contents {
  const dataGroups = forgeGroups(genuine.files.dataGroups ?? new Map<number, Buffer>(), fields, forgery);
  const offers = forgery.cardAccess === 'hidden' ? [] : forgery.cardAccess?.map(announcePace);
  const infos = offers?.flatMap((offer) => offer.infos) ?? [];
  return {
    ...genuine,
    ...forgeKeys(genuine, forgery),
    ...(offers && { pace: offers.map(({ held }) => held), bac: genuine.bac === true || offers.length === 0 }),
    mrzInformation: mrzPassword(printedFields(fields, forgery)),
    files: {
      ...genuine.files,
      dataGroups,
      com: encodeCom([...dataGroups.keys()], ldsVersion),
      ...(offers && { cardAccess: infos.length > 0 ? der.set(...infos) : undefined }),
      ...(forgery.hideCardSecurity && { cardSecurity: undefined }),
    },
  };
}
