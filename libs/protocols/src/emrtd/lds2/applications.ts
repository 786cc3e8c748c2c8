// The LDS2 applications and their files: ICAO 9303-10 §5.
import { type Lds2Application, type Right, fromHex, parseTlvs, readTlv } from '#pki';

/** Files of records. The short identifier of each is the low byte. */
export const RecordFile = { Entries: 0x0101, Exits: 0x0102, Visas: 0x0103, Certificates: 0x011a } as const;
export const DIR_FILE = 0x2f00;
/** EF.Biometrics1 is 0201. */
export const BIOMETRICS_FILES = { base: 0x0200, count: 64 } as const;

export interface ApplicationLayout {
  readonly aid: Buffer;
  readonly recordFiles: readonly number[];
  /** Nothing can be verified without the certificates, so the right to them is needed too. */
  readonly rights: readonly Right[];
}

export const LDS2_APPLICATIONS: Readonly<Record<Lds2Application, ApplicationLayout>> = {
  'travel-records': {
    aid: fromHex('A0000002472001'),
    recordFiles: [RecordFile.Certificates, RecordFile.Entries, RecordFile.Exits],
    rights: ['read-travel-records', 'read-travel-certificates'],
  },
  'visa-records': {
    aid: fromHex('A0000002472002'),
    recordFiles: [RecordFile.Certificates, RecordFile.Visas],
    rights: ['read-visa-records', 'read-visa-certificates'],
  },
  'additional-biometrics': {
    aid: fromHex('A0000002472003'),
    recordFiles: [RecordFile.Certificates],
    rights: ['read-biometrics-certificates'],
  },
};

/** Whether EF.DIR, or its copy in EFDIRInfo, lists the application (§3.11.2). Throws `FormatError`. */
export function listsApplication(dir: Buffer, application: Lds2Application): boolean {
  const { aid } = LDS2_APPLICATIONS[application];
  return parseTlvs(withoutDirPadding(dir)).some((entry) => entry.find(0x4f)?.value.equals(aid));
}

/** The templates of EF.DIR, without the unused end of the file. */
export function withoutDirPadding(dir: Buffer): Buffer {
  let end = 0;
  while (dir[end] === 0x61) {
    end = readTlv(dir, end).end;
  }
  return dir.subarray(0, end);
}
