// The LDS2 applications of a chip: ICAO 9303-10 §5. They can be read, and not written.
import { type Lds2Application, type Right, encodeTlv, fromHex, lds2ReadRights } from '#pki';
import type { ChipContents, Lds2Files } from './contents.js';
import type { ChipFile } from './files.js';
import type { Chip } from './state.js';
import { hasRight } from './terminal-authentication.js';

export const LDS1_AID = fromHex('A0000002471001');

const LDS2_AIDS = new Map<Lds2Application, Buffer>([
  ['travel-records', fromHex('A0000002472001')],
  ['visa-records', fromHex('A0000002472002')],
  ['additional-biometrics', fromHex('A0000002472003')],
]);

/** The AIDs of the applications that the chip has. */
export function lds2Applications(lds2: Lds2Files = {}): [Lds2Application, Buffer][] {
  return [...LDS2_AIDS].filter(([application]) => lds2[application] !== undefined);
}

/** EF.DIR (§3.11.2). */
export function encodeDir(lds2?: Lds2Files): Buffer {
  const aids = [LDS1_AID, ...lds2Applications(lds2).map(([, aid]) => aid)];
  return Buffer.concat(aids.map((aid) => encodeTlv(0x61, encodeTlv(0x4f, aid))));
}

/** ICAO 9303-11 §7.1.3. */
export function maySelect(chip: Chip, application: Lds2Application): boolean {
  return chip.state.access === 'PACE' && lds2ReadRights(application).some((right) => hasRight(chip, right));
}

function file(directory: Lds2Application, fid: number, right: Right, content?: Buffer | readonly Buffer[]): ChipFile[] {
  if (content === undefined) {
    return [];
  }
  const common = { name: 'LDS2', directory, fid, condition: (chip: Chip) => hasRight(chip, right) } as const;
  // EF.Biometrics has no short identifier.
  return Buffer.isBuffer(content)
    ? [{ ...common, sfi: -1, bytes: content, size: content.length }]
    : [{ ...common, sfi: fid & 0xff, bytes: Buffer.alloc(0), size: 0, records: content }];
}

export function layOutLds2({ lds2 = {} }: ChipContents): ChipFile[] {
  const { 'travel-records': travel, 'visa-records': visa, 'additional-biometrics': biometrics } = lds2;
  return [
    ...file('travel-records', 0x011a, 'read-travel-certificates', travel?.certificates),
    ...file('travel-records', 0x0101, 'read-travel-records', travel?.entries),
    ...file('travel-records', 0x0102, 'read-travel-records', travel?.exits),
    ...file('visa-records', 0x011a, 'read-visa-certificates', visa?.certificates),
    ...file('visa-records', 0x0103, 'read-visa-records', visa?.visas),
    ...file('additional-biometrics', 0x011a, 'read-biometrics-certificates', biometrics?.certificates),
    ...[...(biometrics?.files ?? [])].flatMap(([number, bytes]) =>
      file('additional-biometrics', 0x0200 + number, `read-biometrics-${number}`, bytes),
    ),
  ];
}
