// Judges each LDS2 record on its own. None bears on the passport's verdict: other states write them.
import type { Lds2Application } from '#pki';
import { attempt } from '../../attempt.js';
import type { Lds2Evidence } from '../evidence.js';
import { RecordFile } from './applications.js';
import {
  type AdditionalBiometric,
  BIOMETRICS_LAYOUT,
  type RecordLayout,
  TRAVEL_LAYOUT,
  type TravelRecord,
  VISA_LAYOUT,
  type VisaRecord,
} from './records.js';
import { type Doubt, type Signer, type SignerOptions, Signers, doubtState, failedWith } from './signature.js';

/** Only a verified record has `content`. One that cannot be judged has `unverified`, and one that failed has neither. */
export type Lds2Record<Content> = { readonly number: number; readonly signer?: string } & (
  { readonly status: 'verified'; readonly content: Content } | (Doubt & { readonly unverified?: Content })
);

export interface Lds2Fields {
  readonly travelRecords?: Readonly<Record<'entries' | 'exits', readonly Lds2Record<TravelRecord>[]>>;
  readonly visaRecords?: readonly Lds2Record<VisaRecord>[];
  readonly additionalBiometrics?: readonly Lds2Record<AdditionalBiometric>[];
}

interface Context extends SignerOptions {
  /** From DG1, if that matches EF.SOD. */
  readonly documentNumber: string | undefined;
}

interface Kind<Content> {
  readonly layout: RecordLayout<Content>;
  /** What the content itself must agree with. */
  readonly doubts: (content: Content, signer: Signer, context: Context) => (Doubt | undefined)[];
}

const PASSPORT_NUMBER_LENGTH = 9;

function doubtPassport({ passportNumber }: VisaRecord, { documentNumber }: Context): Doubt | undefined {
  const compact = (number = ''): string => number.slice(0, PASSPORT_NUMBER_LENGTH).replace(/[< ]/g, '');
  return !passportNumber || compact(passportNumber) === compact(documentNumber)
    ? undefined
    : failedWith('other-document', 'The visa names another passport than this one');
}

const TRAVEL: Kind<TravelRecord> = {
  layout: TRAVEL_LAYOUT,
  doubts: ({ state }, signer) => [doubtState(state, signer)],
};
const BIOMETRICS: Kind<AdditionalBiometric> = { layout: BIOMETRICS_LAYOUT, doubts: () => [] };
const VISA: Kind<VisaRecord> = {
  layout: VISA_LAYOUT,
  doubts: (visa, signer, context) => [doubtState(visa.state, signer), doubtPassport(visa, context)],
};

function examineRecord<Content>(
  [number, bytes]: readonly [number, Buffer],
  { layout, doubts: doubtContent }: Kind<Content>,
  signers: Signers,
  context: Context,
): Lds2Record<Content> {
  const { value, error } = attempt(() => {
    const sealed = layout.open(bytes);
    return { sealed, content: layout.decode(sealed.content) };
  });
  if (error) {
    return { number, ...failedWith('malformed-record', `The record cannot be read: ${error.message}`) };
  }
  const { sealed, content } = value;
  const signer = signers.find(sealed.certificateNumber);
  if (signer === undefined) {
    return { number, ...failedWith('signer-not-found', 'EF.Certificates has no readable certificate of its signer') };
  }
  const doubts = [...signers.doubts(sealed, signer), ...doubtContent(content, signer, context)].filter(
    (doubt) => doubt !== undefined,
  );
  const doubt = doubts.find(({ status }) => status === 'failed') ?? doubts[0];
  const common = { number, signer: signer.certificate.subject.text };
  return doubt === undefined
    ? { ...common, status: 'verified', content }
    : { ...common, ...doubt, ...(doubt.status === 'indeterminate' && { unverified: content }) };
}

/** @returns The fields, and the applications in which something is not verified. */
export function examineLds2(
  read: ReadonlyMap<Lds2Application, Lds2Evidence>,
  context: Context,
): { fields: Lds2Fields; inDoubt: Lds2Application[] } {
  const inDoubt = new Set<Lds2Application>();
  const fields = [...read].map(([application, { records, files }]): Lds2Fields => {
    const signers = new Signers(application, records.get(RecordFile.Certificates) ?? [], context);
    const numbered = (fid: number): [number, Buffer][] => (records.get(fid) ?? []).map((bytes, at) => [at + 1, bytes]);
    const examine = <Content>(kind: Kind<Content>, items: [number, Buffer][]): Lds2Record<Content>[] => {
      const examined = items.map((item) => examineRecord(item, kind, signers, context));
      if (examined.some(({ status }) => status !== 'verified')) {
        inDoubt.add(application);
      }
      return examined;
    };
    switch (application) {
      case 'travel-records': {
        const entries = examine(TRAVEL, numbered(RecordFile.Entries));
        return { travelRecords: { entries, exits: examine(TRAVEL, numbered(RecordFile.Exits)) } };
      }
      case 'visa-records':
        return { visaRecords: examine(VISA, numbered(RecordFile.Visas)) };
      case 'additional-biometrics':
        return { additionalBiometrics: examine(BIOMETRICS, [...files]) };
    }
  });
  return { fields: fields.reduce((all, more) => ({ ...all, ...more }), {}), inDoubt: [...inDoubt] };
}
