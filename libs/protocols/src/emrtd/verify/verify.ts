import { FormatError, flatMap } from '#pki';
import { type Check, type Findings, PROFILES, type Profile, type Result, concludedResult } from '../../result/index.js';
import type { PassportEvidence } from '../evidence.js';
import { attempt } from '../../attempt.js';
import { type Sod, decodeSod } from '../lds/sod.js';
import { isCalendarDay } from '../mrz/dates.js';
import { examineCardSecurity } from './card-security.js';
import type { PassportCheckId, PassportReason } from './codes.js';
import { checkConformity, findDepartures } from './conformity.js';
import { checkDataIntegrity, compareCom } from './data-integrity.js';
import { type PassportData, passportData } from './data.js';
import { DeclaredFaults } from './declared-faults.js';
import { checkDeviceAuthentication } from './device-authentication.js';
import { checkDowngrade } from './downgrade.js';
import { type Groups, examineGroups } from './groups.js';
import { checkIssuerCountry } from './issuer-country.js';
import { type Issuer, examineSodIssuer } from './issuer.js';
import { checkMrzMatch } from './mrz-match.js';
import type { PassportOptions } from './options.js';
import { type Outcome, warning } from './outcome.js';
import { checkRequestedData } from './requested-data.js';
import { examineSensitive } from './sensitive.js';
import { type SignedParameters, signedParameters } from './signed-parameters.js';
import { checkValidity } from './validity.js';

/** In the order of the result. */
const SPECS: Record<PassportCheckId, string> = {
  'issuer-signature': 'ICAO 9303-11 §5.1',
  'issuer-chain': 'ICAO 9303-11 §5.1, 9303-12',
  'issuer-country': 'ICAO 9303-11 §5.1.1',
  revocation: 'ICAO 9303-12, RFC 5280 §6.3',
  'data-integrity': 'ICAO 9303-11 §5.1',
  validity: 'ICAO 9303-3',
  'device-authentication': 'ICAO 9303-11 §6',
  downgrade: 'ICAO 9303-11 §4.2',
  conformity: 'ICAO 9303-10, BSI TR-03105-5.1',
  'mrz-match': 'ICAO 9303-11 §5.1.1',
  'requested-data': 'BSI TR-03105-5.1 §5.5',
};

type Outcomes = { readonly [Id in Exclude<PassportCheckId, 'requested-data'>]: Outcome<Id> } & {
  readonly 'requested-data'?: Outcome<'requested-data'>;
};

function checksOf(outcomes: Outcomes): Check<PassportReason>[] {
  const checks: Check<PassportReason>[] = [];
  for (const id of Object.keys(SPECS) as PassportCheckId[]) {
    const outcome = outcomes[id];
    if (outcome !== undefined) {
      const { status, reason, message } = outcome;
      const spec = SPECS[id];
      checks.push(reason ? { id, status, reason, message, spec } : { id, status, message, spec });
    }
  }
  return checks;
}

function readSod(file: Buffer): Sod {
  const { value, error } = attempt(() => decodeSod(file));
  if (error) {
    throw new FormatError(error.code, `EF.SOD cannot be read: ${error.message}`, { cause: error });
  }
  return value;
}

function dayOfIssue({ fields }: Groups): Date | undefined {
  const day = fields.documentDetails?.dateOfIssue;
  return day !== undefined && isCalendarDay(day) ? new Date(day) : undefined;
}

export interface Examination {
  readonly sod: Sod;
  readonly groups: Groups;
  readonly issuer: Issuer;
  readonly signed: SignedParameters;
  readonly outcomes: Outcomes;
}

/** Runs every check, whatever the others find. Throws FormatError only if EF.SOD cannot be parsed. */
export function runChecks(evidence: PassportEvidence, options: PassportOptions): Examination {
  const { files, chip } = evidence;
  const { trust, at } = options;
  const profile: Profile = options.profile ?? PROFILES.default;
  const sod = readSod(files.sod);
  const groups = examineGroups(evidence, sod, at);
  const mrz = groups.parsed.dg1;

  const issuedOn = dayOfIssue(groups);
  const issuer = examineSodIssuer(sod, { trust, at, documentCode: mrz?.documentCode, issuedOn });
  const dates = [issuer.signedAt, issuedOn].filter((date) => date !== undefined);
  const document = { mrz, dates, lacksDayOfIssue: sod.hashes.has(12) && !groups.matched.has(12) };
  const faults = new DeclaredFaults(issuer.signer ? trust.declaredFaultsFor(issuer.signer) : [], document);
  const cardSecurity =
    files.cardSecurity && examineCardSecurity(files.cardSecurity, issuer, { trust, at, profile, document });
  const signed = signedParameters(groups, issuer, cardSecurity);
  const device = checkDeviceAuthentication(chip, signed, faults);

  const outcomes: Outcomes = {
    'issuer-signature': faults.explain<'issuer-signature'>(issuer.signature, 'sod-signature-wrong'),
    'issuer-chain': faults.explain<'issuer-chain'>(
      issuer.chain,
      'signer-signature-wrong',
      'signer-malformed',
      'csca-malformed',
    ),
    'issuer-country': checkIssuerCountry(mrz?.issuingState, issuer),
    revocation: issuer.revocation,
    'data-integrity': checkDataIntegrity(groups, { evidence, faults, profile }),
    validity: checkValidity(groups.fields.mrz, at),
    'device-authentication': faults.explain<'device-authentication'>(device, 'chip', 'card-security-malformed'),
    downgrade: checkDowngrade(evidence, signed, device.status === 'passed'),
    conformity: checkConformity(findDepartures(evidence, { sod, groups, issuer, signed }, mrz), faults, profile),
    'mrz-match': faults.explain<'mrz-match'>(
      checkMrzMatch(mrz, options.printed ?? chip?.accessKey),
      'mrz-data-wrong',
      'mrz-check-digit-wrong',
    ),
    ...(profile.isStrict && chip?.sensitive && { 'requested-data': checkRequestedData(chip.sensitive) }),
  };
  return { sod, groups, issuer, signed, outcomes };
}

/** The checks, the warnings and the data. Throws FormatError only if EF.SOD cannot be parsed. */
export function examinePassport(evidence: PassportEvidence, options: PassportOptions): Findings<PassportData> {
  const { files, chip } = evidence;
  const { sod, groups, issuer, signed, outcomes } = runChecks(evidence, options);
  const { cardSecurity } = signed;
  const sensitive = chip?.sensitive && examineSensitive(chip.sensitive, groups.fields.mrz, options);
  const warnings = [
    ...(chip?.warnings ?? []),
    ...issuer.warnings,
    ...compareCom(files.com, sod),
    ...groups.warnings,
    ...(cardSecurity && cardSecurity.status !== 'passed'
      ? [warning('card-security-not-verified', cardSecurity.message)]
      : []),
    ...flatMap(Object.values(outcomes), (outcome) => outcome.warnings ?? []),
    ...(sensitive?.warnings ?? []),
  ];
  return {
    checks: checksOf(outcomes),
    warnings,
    data: Object.assign(passportData(sod, groups, issuer, chip), sensitive?.data),
  };
}

/**
 * The verdict on files that were read elsewhere.
 *
 * ```ts
 * const result = verifyPassport({ files: passportFilesFrom(dump) }, { trust, at: new Date() });
 * ```
 */
export function verifyPassport(evidence: PassportEvidence, options: PassportOptions): Result<PassportData> {
  const start = performance.now();
  const findings = examinePassport(evidence, options);
  const stats = { durationMs: Math.round(performance.now() - start), roundTrips: 0, apdus: 0 };
  return concludedResult('passport', findings, stats, options);
}
