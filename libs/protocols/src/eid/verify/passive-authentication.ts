// The signature on EF.CardSecurity or EF.ChipSecurity, and EF.CardAccess held against it: BSI TR-03110-2 §2.3.3, §2.3.4.
import { CARD_SECURITY_CONTENT_TYPE, type CardSecurity } from '../../emrtd/lds/sod.js';
import type { SecurityInfos } from '../../emrtd/security-infos/index.js';
import { ID_PRIVILEGED_TERMINAL } from '../../emrtd/security-infos/protocols.js';
import { type Issuer, examineIssuer } from '../../emrtd/verify/issuer.js';
import { failed, passed, undecided } from '../../emrtd/verify/outcome.js';
import { chipVariants, isSameVariant } from '../access/chip-authentication.js';
import type { EidOptions } from '../types.js';
import type { EidWarning, Outcome } from './codes.js';

export interface PassiveAuthentication {
  readonly issuer: Issuer;
  readonly downgrade: Outcome<'downgrade'>;
  /** Only if the signature holds and EF.CardAccess agrees. Who the signer is decides the verdict by its own checks. */
  readonly signed?: SecurityInfos;
  readonly warnings: readonly EidWarning[];
}

/** By value, since the two files need not agree in order or encoding. */
const listing = (items: readonly string[]): string => [...new Set(items)].sort().join();
const paceOf = ({ pace }: SecurityInfos): string =>
  listing(pace.map(({ oid, version, parameterId }) => `${oid} ${version} ${parameterId}`));
const ciphersOf = (infos: SecurityInfos): string => listing(chipVariants(infos).map(({ info }) => info.oid));

/** Of what steered the session, the first thing that the issuer did not sign so. */
function differenceOf(offered: SecurityInfos, signed: SecurityInfos): string | undefined {
  if (paceOf(offered) !== paceOf(signed)) {
    return 'PACE';
  }
  // The oldest cards list a second key, for privileged terminals, which EF.CardSecurity need not have.
  const [first] = chipVariants(offered);
  const isSigned =
    first &&
    ciphersOf(offered) === ciphersOf(signed) &&
    chipVariants(signed).some((each) => isSameVariant(each, first));
  return first === undefined || isSigned ? undefined : 'chip authentication';
}

/** A.1.2.2 lets EF.CardSecurity leave out PrivilegedTerminalInfo. */
function warnOfUnsigned(offered: SecurityInfos, signed: SecurityInfos): EidWarning[] {
  const unsigned = offered.all.find(
    ({ oid, raw }) => oid !== ID_PRIVILEGED_TERMINAL && !signed.all.some((info) => info.raw.equals(raw)),
  );
  return unsigned
    ? [
        {
          code: 'card-access-not-vouched',
          message: `EF.CardAccess offers ${unsigned.oid}, for which nothing signed vouches`,
        },
      ]
    : [];
}

function examineSigner({ signedData }: CardSecurity, { trust, at }: Pick<EidOptions, 'trust' | 'at'>): Issuer {
  const issuer = examineIssuer(signedData, { trust, at });
  const { contentType } = signedData;
  if (contentType === CARD_SECURITY_CONTENT_TYPE || issuer.signature.status === 'failed') {
    return issuer;
  }
  const message = `What was signed has the content type ${contentType}, not that of a card's security object`;
  return { ...issuer, signature: failed('wrong-content-type', message) };
}

export function authenticatePassively(
  file: CardSecurity & { readonly name: string },
  offered: SecurityInfos,
  options: Pick<EidOptions, 'trust' | 'at'>,
): PassiveAuthentication {
  const issuer = examineSigner(file, options);
  const { warnings } = issuer;
  if (issuer.signature.status !== 'passed') {
    return { issuer, warnings, downgrade: undecided('signed-copy-unavailable', `${file.name} is not verified`) };
  }
  const signed = file.securityInfos;
  const difference = differenceOf(offered, signed);
  if (difference !== undefined) {
    const message = `EF.CardAccess offers other forms of ${difference} than signed ${file.name} does`;
    return { issuer, warnings, downgrade: failed('card-access-mismatch', message) };
  }
  return {
    issuer,
    signed,
    downgrade: passed(`EF.CardAccess agrees with signed ${file.name}`),
    warnings: [...warnings, ...warnOfUnsigned(offered, signed)],
  };
}
