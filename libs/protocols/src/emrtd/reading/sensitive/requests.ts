// What can be asked for behind terminal authentication, and why it may not come.
import { type Chat, type Lds2Application, type Right, type TerminalSource, chatOf, encodeChat, rightsOf } from '#pki';
import type { StepOptions } from '../../../result/steps.js';
import { BIOMETRICS_FILES, LDS2_APPLICATIONS } from '../../lds2/applications.js';
import type { PassportOptions } from '../../verify/options.js';

export const SENSITIVE_DATA = [
  'fingerprints',
  'iris',
  'travel-records',
  'visa-records',
  'additional-biometrics',
] as const;
export type SensitiveData = (typeof SENSITIVE_DATA)[number];

export const SENSITIVE_GROUPS = { fingerprints: 3, iris: 4 } as const;
export type SensitiveGroup = keyof typeof SENSITIVE_GROUPS;

/** Each is also the code of a warning. */
export const NOT_READ_REASONS = [
  'not-on-document',
  'no-terminal-certificate',
  'terminal-certificate-expired',
  'unknown-cvca',
  'terminal-right-missing',
  'terminal-key-unavailable',
  'terminal-refused',
  'chip-not-verified',
  'extended-access-not-offered',
  'extended-length-needed',
  'sensitive-read-failed',
] as const;
export type NotReadReason = (typeof NOT_READ_REASONS)[number];

export interface NotRead {
  readonly reason: NotReadReason;
  /** Never personal. */
  readonly message: string;
}

/** Ends the reading of sensitive data, and leaves the rest of the document's result as it is. */
export class Unobtainable extends Error {
  override readonly name = 'Unobtainable';

  constructor(
    readonly reason: NotReadReason,
    message: string,
  ) {
    super(message);
  }
}

export interface SensitiveRequest extends PassportOptions, StepOptions {
  readonly read: readonly SensitiveData[];
  readonly terminals?: TerminalSource;
}

/** With every bit set, as ICAO 9303-11 §4.4.4.1 asks of a terminal that wants to be told the trust points. */
export const INSPECTION_CHAT = encodeChat(chatOf('inspection', rightsOf('inspection')));

export const isLds2 = (name: SensitiveData): name is Lds2Application => name in LDS2_APPLICATIONS;
export const isGroup = (name: SensitiveData): name is SensitiveGroup => name in SENSITIVE_GROUPS;

/** `undefined` if nothing is asked for. Throws `RangeError` for a name that is not known. */
export function sensitiveRequest(
  options: Omit<SensitiveRequest, 'read'> & { readonly read?: readonly SensitiveData[] },
): SensitiveRequest | undefined {
  const { read = [] } = options;
  if (read.some((name) => !SENSITIVE_DATA.includes(name))) {
    throw new RangeError(`read takes only ${SENSITIVE_DATA.join(', ')}`);
  }
  return read.length === 0 ? undefined : { ...options, read: SENSITIVE_DATA.filter((name) => read.includes(name)) };
}

const biometricsRight = (number: number): Right => `read-biometrics-${number}`;
const BIOMETRICS_NUMBERS = Array.from({ length: BIOMETRICS_FILES.count }, (_, index) => index + 1);

/** Each EF.Biometrics has a right of its own. */
export function readableBiometrics({ rights }: Chat): number[] {
  return BIOMETRICS_NUMBERS.filter((number) => rights.includes(biometricsRight(number)));
}

/** Every right that helps to read it. */
export function rightsFor(name: SensitiveData): readonly Right[] {
  if (isGroup(name)) {
    return [`read-dg${SENSITIVE_GROUPS[name]}`];
  }
  const ofFiles = name === 'additional-biometrics' ? BIOMETRICS_NUMBERS.map(biometricsRight) : [];
  return [...LDS2_APPLICATIONS[name].rights, ...ofFiles];
}

/** A right without which it cannot be read at all. */
export function lackingRight(name: SensitiveData, authorization: Chat): Right | undefined {
  const isPartly = name === 'additional-biometrics' && readableBiometrics(authorization).length > 0;
  const needed = isPartly ? LDS2_APPLICATIONS[name].rights : rightsFor(name);
  return needed.find((right) => !authorization.rights.includes(right));
}
