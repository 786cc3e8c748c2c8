import { toHex } from '#pki';
import { undecided } from '../../emrtd/verify/outcome.js';
import type { Findings } from '../../result/index.js';
import type { Authenticated } from '../access/general-authentication.js';
import type { Reading } from '../reading/read-application.js';
import type { EidRequest } from '../request.js';
import type { EidData, EidOptions } from '../types.js';
import { authenticationOutcomes } from './authentication.js';
import {
  checkBlockList,
  checkIssuerCountry,
  checkValidity,
  combineRevocation,
  expectLookUp,
  warnOfUnchecked,
} from './card.js';
import { type EidWarning, checksOf } from './codes.js';
import { weighDefects } from './defects.js';
import { type Groups, examineGroups } from './groups.js';
import { checkRequestedData } from './requested-data.js';

type Context = Pick<EidOptions, 'trust' | 'at'> & { readonly request: EidRequest };

const NOT_READ = undecided('not-read', 'Nothing was read from a chip that has not proved its key');

function holderData(request: EidRequest, { answers, pseudonyms }: Reading, groups: Groups): Omit<EidData, 'chip'> {
  const { fields = [], minimumAge, communityId } = request;
  const absent = groups.having('absent').filter((field) => fields.includes(field));
  const [age, community] = [answers.get('age'), answers.get('community')];
  const [first, second] = [1, 2].map((position) => pseudonyms.find(({ sector }) => sector.position === position)?.id);
  return {
    ...Object.fromEntries(Object.entries(groups.fields).filter(([name]) => fields.some((field) => field === name))),
    ...(absent.length > 0 && { absent }),
    ...(minimumAge !== undefined && typeof age === 'boolean' && { ageVerification: { minimumAge, fulfilled: age } }),
    ...(communityId !== undefined &&
      typeof community === 'boolean' && { communityVerification: { communityId, fulfilled: community } }),
    ...(first && { pseudonym: toHex(first) }),
    ...(second && { secondPseudonym: toHex(second) }),
  };
}

function warnOfSharedKey({ variant }: Authenticated, { privileged }: EidRequest): EidWarning[] {
  const message =
    'The signed data has no key for privileged terminals, so the chip proved the key that many cards share';
  return privileged && !variant?.isPrivileged ? [{ code: 'privileged-key-unavailable', message }] : [];
}

/** Runs every check. There is no reading of a chip that failed passive or chip authentication. Throws `Aborted`. */
export function examineEid(
  authenticated: Authenticated,
  reading: Reading | undefined,
  context: Context,
): Findings<EidData> {
  const { passive, cvca, details: chip } = authenticated;
  const { issuer, signed } = passive;
  const { trust, at, request } = context;
  const authentication = authenticationOutcomes(authenticated, trust);
  if (reading === undefined || signed === undefined) {
    const checks = checksOf({
      ...authentication,
      'issuer-country': NOT_READ,
      revocation: combineRevocation(NOT_READ, issuer.revocation),
      'data-integrity': NOT_READ,
      validity: NOT_READ,
      'requested-data': NOT_READ,
    });
    return { checks, warnings: passive.warnings, data: { chip } };
  }

  const groups = examineGroups(reading.groups, signed);
  const validity = checkValidity(reading.answers.get('validity'), groups.fields.dateOfExpiry, at);
  const standing = checkBlockList(reading.revocationIds, validity, context);
  const defects = weighDefects(groups.integrity, issuer, trust);
  const checks = checksOf({
    ...authentication,
    'issuer-country': checkIssuerCountry(groups.fields.issuingState, cvca, issuer),
    revocation: combineRevocation(standing, issuer.revocation),
    'data-integrity': defects.integrity,
    validity,
    'requested-data': checkRequestedData(request, reading, groups),
  });
  if (!checks.some(({ status }) => status === 'failed')) {
    expectLookUp(reading.revocationIds, context);
  }
  const warnings = [
    ...warnOfUnchecked(standing),
    ...defects.warnings,
    ...passive.warnings,
    ...warnOfSharedKey(authenticated, request),
    ...groups.warnings,
  ];
  return { checks, warnings, data: { ...holderData(request, reading, groups), chip } };
}
