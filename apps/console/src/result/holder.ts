// What a desk shows of each kind of document.
import type { Certificate, Image, Result } from '../api/types.js';
import { commonName, countryName, day, label, visible } from '../ui/format.js';
import { kindName } from '../ui/words.js';

type Data = Readonly<Record<string, unknown>>;
type Field = readonly [name: string, value: unknown];

export interface Holder {
  readonly document: string;
  readonly name?: string;
  readonly portrait?: Image;
  /** The machine-readable zone as the chip has it, to compare with the printed one. */
  readonly zone?: string;
  /** What few desks need, as the API gives it. */
  readonly more?: Data;
  /** What the document says yes or no to, such as an age. */
  readonly answers: readonly (readonly [question: string, yes: boolean])[];
  readonly fields: readonly (readonly [name: string, value: string])[];
}

interface Raw extends Omit<Holder, 'fields'> {
  readonly fields: readonly Field[];
}

const MDL = 'org.iso.18013.5.1.mDL';
const SEXES: Data = { F: 'Female', M: 'Male', 1: 'Male', 2: 'Female' };

const isBytes = (value: unknown): value is Image => typeof value === 'object' && value !== null && 'base64' in value;
const joined = (parts: readonly string[], between: string): string => parts.filter(Boolean).join(between);
const sex = (code: unknown): unknown => (Object.hasOwn(SEXES, String(code)) ? SEXES[String(code)] : code);

/** A date that is cut short, or that no calendar has, stays as the issuer wrote it. */
function text(value: unknown): string {
  if (typeof value === 'string') {
    const isDay = /^\d{4}-\d\d-\d\d$/.test(value) && (new Date(value).toJSON() as string | null)?.startsWith(value);
    return isDay ? day(value) : visible(value);
  }
  if (typeof value === 'object' && value !== null) {
    return isBytes(value) ? '' : joined(Object.values(value).map(text), Array.isArray(value) ? '; ' : ', ');
  }
  return typeof value === 'boolean' ? (value ? 'Yes' : 'No') : typeof value === 'number' ? String(value) : '';
}

const nameOf = (family: unknown, given: unknown): string => joined([text(family), text(given)], ', ');

const FURTHER_GROUPS = [
  'personalDetails',
  'documentDetails',
  'displayedSignatures',
  'personsToNotify',
  'extendedAccess',
  'fingerprints',
  'irises',
  'travelRecords',
  'visaRecords',
  'additionalBiometrics',
];

function picked(data: Data, names: readonly string[]): Data | undefined {
  const entries = Object.entries(data).filter(([name]) => names.includes(name));
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

function ofPassport(data: Data): Raw {
  const { mrz = {}, personalDetails = {}, documentDetails = {} } = data as Record<string, Data | undefined>;
  const { faces, displayedPortraits, fingerprints, irises } = data as Record<string, Image[] | undefined>;
  const { chip, signer } = data as { chip?: { access: { protocol: string } }; signer?: Certificate };
  const code = text(mrz.documentCode);
  return {
    document: code.startsWith('P') ? 'Passport' : /^[IAC]/.test(code) ? 'Identity card' : kindName('passport'),
    name: nameOf(mrz.surname, mrz.givenNames),
    zone: (mrz.lines as string[] | undefined)?.map(visible).join('\n'),
    more: picked(data, FURTHER_GROUPS),
    portrait: faces?.[0] ?? displayedPortraits?.[0],
    answers: [],
    fields: [
      ['Document number', mrz.documentNumber],
      ['Date of birth', mrz.dateOfBirth],
      ['Nationality', mrz.nationality],
      ['Date of expiry', mrz.neverExpires === true ? 'Never' : mrz.dateOfExpiry],
      ['Issuing state', mrz.issuingState],
      ['Sex', sex(mrz.sex)],
      ['Full name', personalDetails.fullName],
      ['Place of birth', personalDetails.placeOfBirth],
      ['Issuing authority', documentDetails.issuingAuthority],
      ['Chip opened by', chip?.access.protocol],
      ['Signed by', signer && commonName(signer.subject)],
      ['Fingerprints read', fingerprints?.length],
      ['Irises read', irises?.length],
    ],
  };
}

function ofMdoc(document: Data): Raw {
  const {
    docType,
    elements = {},
    ageOver = {},
  } = document as { docType: string; elements?: Record<string, Data>; ageOver?: Record<string, boolean> };
  // A licence's name and face are those of its standard namespace, whatever another one holds.
  const own =
    docType === MDL
      ? 'org.iso.18013.5.1'
      : (Object.keys(elements).find((name) => 'family_name' in (elements[name] ?? {})) ?? Object.keys(elements)[0]);
  const { family_name: family, given_name: given, portrait, ...rest } = elements[own ?? ''] ?? {};
  const others = Object.entries(elements).filter(([name]) => name !== own);
  const shown = (name: string, value: unknown): unknown =>
    name === 'sex' ? sex(value) : name === 'issuing_country' ? countryName(text(value)) : value;
  return {
    document: docType === MDL ? 'Mobile driving licence' : visible(docType),
    name: nameOf(family, given),
    portrait: isBytes(portrait) ? portrait : undefined,
    answers: Object.entries(ageOver).map(([age, yes]) => [`${age} or older`, yes]),
    fields: [
      ...Object.entries(rest)
        .filter(([name]) => !(name.startsWith('age_over_') && name.slice(9) in ageOver))
        .map(([name, value]): Field => [label(name), shown(name, value)]),
      ...others.flatMap(([space, items]) =>
        Object.entries(items).map(([name, value]): Field => [`${label(name)} (${space})`, value]),
      ),
    ],
  };
}

function pinFields(pin: unknown): Field[] {
  const { state, triesLeft } = (pin ?? {}) as { state?: string; triesLeft?: number };
  return [
    ['PIN', state && label(state)],
    ['Tries left', triesLeft],
  ];
}

const EID_SHOWN_APART = ['familyNames', 'givenNames', 'ageVerification', 'communityVerification', 'chip', 'pin'];

function ofEid(data: Data): Raw {
  const age = data.ageVerification as { minimumAge: number; fulfilled: boolean } | undefined;
  const place = data.communityVerification as { communityId: string; fulfilled: boolean } | undefined;
  return {
    document: kindName('eid'),
    name: nameOf(data.familyNames, data.givenNames),
    answers: [
      ...(age ? [[`${age.minimumAge} or older`, age.fulfilled] as const] : []),
      ...(place ? [[`Lives in community ${place.communityId}`, place.fulfilled] as const] : []),
    ],
    fields: [
      ...Object.entries(data)
        .filter(([name]) => !EID_SHOWN_APART.includes(name))
        .map(([name, value]): Field => [label(name), name === 'sex' ? sex(value) : value]),
      ...pinFields(data.pin),
    ],
  };
}

function ofSignatureCard(data: Data): Raw {
  const { card = {}, signature = {} } = data as Record<string, Data | undefined>;
  const signer = data.signer as Certificate | undefined;
  return {
    document: kindName('signature-card'),
    more: picked(data, ['log']),
    name: signer && visible(commonName(signer.subject)),
    answers: [],
    fields: [
      ['Operation', label(text(data.action))],
      ['Card number', card.serialNumber],
      ['Certified by', signer && commonName(signer.issuer)],
      ['Certificate expires', signer && day(signer.notAfter)],
      ['Signature', joined([text(signature.scheme), text(signature.hash)], ' with ')],
      ...pinFields(data.pin),
    ],
  };
}

const READERS: Readonly<Record<string, (data: Data) => Raw[]>> = {
  passport: (data) => [ofPassport(data)],
  mdoc: ({ documents = [] }) => (documents as Data[]).map(ofMdoc),
  eid: (data) => [ofEid(data)],
  'signature-card': (data) => [ofSignatureCard(data)],
};

/** One for each document of which there is anything to show. */
export function holdersOf({ kind, data }: Pick<Result, 'kind' | 'data'>): Holder[] {
  return (READERS[kind]?.(data) ?? [])
    .map((holder) => ({
      ...holder,
      fields: holder.fields.map(([name, value]) => [visible(name), text(value)] as const).filter(([, value]) => value),
    }))
    .filter(
      ({ name, portrait, answers, fields }) =>
        Boolean(name) || portrait !== undefined || answers.length + fields.length > 0,
    );
}
