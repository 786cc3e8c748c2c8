import { FormatError } from '#pki';
import { EID_FIELDS, type EidField } from './fields.js';

/** What to ask of an eID card. It is plain JSON. The card's validity and revocation are always checked. */
export interface EidRequest {
  readonly name?: string;
  readonly fields?: readonly EidField[];
  /** In whole years. The card says yes or no. */
  readonly minimumAge?: number;
  /** The leading bytes of a community id, in hex. The card says yes or no. */
  readonly communityId?: string;
  readonly pseudonym?: boolean;
  /** `pin` by default. The others do not show that the holder agrees, or is there. */
  readonly password?: 'pin' | 'can' | 'mrz';
  /** Uses EF.ChipSecurity and the chip's own key, which tell this card from all others. */
  readonly privileged?: boolean;
}

export const EID_REQUESTS = {
  identity: {
    name: 'identity',
    fields: ['documentType', 'issuingState', 'dateOfExpiry', 'givenNames', 'familyNames', 'dateOfBirth'],
  },
  'age-over-18': { name: 'age-over-18', minimumAge: 18 },
  'age-over-21': { name: 'age-over-21', minimumAge: 21 },
} as const satisfies Record<string, EidRequest>;

const MAX_AGE = 150;
/** Germany's have seven bytes. */
const COMMUNITY_ID = /^(?:[0-9a-f]{2}){1,32}$/i;

const isFlag = (value: unknown): boolean => typeof value === 'boolean';

const RULES: Record<keyof EidRequest, readonly [holds: (value: unknown) => boolean, expected: string]> = {
  name: [(value) => typeof value === 'string', 'text'],
  fields: [
    (value) => Array.isArray(value) && value.every((field) => EID_FIELDS.some((known) => known === field)),
    `a list of these: ${EID_FIELDS.join(', ')}`,
  ],
  minimumAge: [
    (value) => typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= MAX_AGE,
    `a whole number from 0 to ${MAX_AGE}`,
  ],
  communityId: [(value) => typeof value === 'string' && COMMUNITY_ID.test(value), '1 to 32 whole bytes in hex'],
  pseudonym: [isFlag, 'true or false'],
  password: [(value) => value === 'pin' || value === 'can' || value === 'mrz', 'pin, can or mrz'],
  privileged: [isFlag, 'true or false'],
};

/** Throws `FormatError`. An unknown key is refused too: a misspelt `minimumAge` would let a child pass. */
export function checkEidRequest(request: EidRequest): void {
  for (const [key, value] of Object.entries(request)) {
    if (!Object.hasOwn(RULES, key)) {
      throw new FormatError('malformed', `an eID request can have only these keys: ${Object.keys(RULES).join(', ')}`);
    }
    const [holds, expected] = RULES[key as keyof EidRequest];
    if (value !== undefined && !holds(value)) {
      throw new FormatError('malformed', `an eID request's ${key} must be ${expected}`);
    }
  }
}
