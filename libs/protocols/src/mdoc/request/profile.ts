// What a reader asks a wallet for.
import type { NameSpaces } from '../model/data.js';
import { MDL_DOC_TYPE, MDL_NAME_SPACE } from '../model/mdl.js';

export interface RequestedElement {
  /** Whether the value may be stored. The wallet shows this to the holder (§8.3.2.1.2.1). */
  readonly intentToRetain: boolean;
  /** Without it, the result is not `valid`. */
  readonly required: boolean;
  /** With any other value, the result is `invalid`: so that `valid` alone may open a gate. */
  readonly mustBe?: boolean | string | number;
}

export interface DocumentRequest {
  readonly docType: string;
  /** Without it, the result is not `valid`. If no document is required, any one of them will do. */
  readonly required: boolean;
  readonly nameSpaces: NameSpaces<RequestedElement>;
}

/** Whether the data comes from the phone or from its issuer's server, and which is tried first. */
export const RETRIEVALS = ['device', 'server', 'device-then-server', 'server-then-device'] as const;

export interface RequestProfile {
  readonly name: string;
  readonly documents: readonly DocumentRequest[];
  /** `device` by default. The gateway acts on it; `inspectMdoc` always asks the device. */
  readonly retrieval?: (typeof RETRIEVALS)[number];
}

const RETAINED = { intentToRetain: true, required: true };
/** The portrait is all that ties a licence to the person who shows it (§7.2.1). */
const SHOWN = { intentToRetain: false, required: true };

function mdlProfile(name: string, elements: Record<string, RequestedElement>): RequestProfile {
  return { name, documents: [{ docType: MDL_DOC_TYPE, required: true, nameSpaces: { [MDL_NAME_SPACE]: elements } }] };
}

const ageProfile = (age: number): RequestProfile =>
  mdlProfile(`age-over-${age}`, { [`age_over_${age}`]: { ...SHOWN, mustBe: true }, portrait: SHOWN });

export const REQUEST_PROFILES = {
  identity: mdlProfile('identity', {
    family_name: RETAINED,
    given_name: RETAINED,
    birth_date: RETAINED,
    document_number: RETAINED,
    issue_date: RETAINED,
    expiry_date: RETAINED,
    issuing_country: RETAINED,
    issuing_authority: RETAINED,
    issuing_jurisdiction: { ...RETAINED, required: false },
    portrait: SHOWN,
  }),
  'age-over-18': ageProfile(18),
  'age-over-21': ageProfile(21),
} as const;
