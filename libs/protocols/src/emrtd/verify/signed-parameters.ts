import { attempt } from '../../attempt.js';
import { decodeDg15 } from '../lds/data-groups.js';
import type { SecurityInfos } from '../security-infos/index.js';
import type { CardSecurityFinding } from './card-security.js';
import type { Groups } from './groups.js';
import type { Issuer } from './issuer.js';

/** A data group as a source of keys and parameters. */
export interface SignedGroup<Content> {
  /** Whether EF.SOD lists it. */
  readonly listed: boolean;
  /** Whether EF.SOD lists it and it is not there. */
  readonly absent: boolean;
  /** Only if its hash matches, EF.SOD's signature holds, and it can be decoded. */
  readonly content: Content | undefined;
}

/** What the issuer has signed about the chip's protocols. */
export interface SignedParameters {
  readonly dg14: SignedGroup<SecurityInfos>;
  readonly dg15: SignedGroup<Buffer>;
  readonly cardSecurity: CardSecurityFinding | undefined;
}

/** Who the signer is does not matter here: an unknown or revoked one decides the verdict by its own check. */
export function signedParameters(
  groups: Groups,
  { signature }: Issuer,
  cardSecurity: CardSecurityFinding | undefined,
): SignedParameters {
  const read = <Content>(number: number, decode: (file: Buffer) => Content | undefined): SignedGroup<Content> => {
    const status = groups.statuses.get(number) ?? 'not-signed';
    const file = signature.status === 'passed' ? groups.matched.get(number) : undefined;
    return {
      listed: status !== 'not-signed',
      absent: status === 'withheld' || status === 'not-supplied',
      content: file && attempt(() => decode(file)).value,
    };
  };
  return { dg14: read(14, () => groups.parsed.dg14), dg15: read(15, decodeDg15), cardSecurity };
}

export function isUnavailable({ listed, content }: SignedGroup<unknown>): boolean {
  return listed && content === undefined;
}

export function cardSecurityInfos({ cardSecurity }: SignedParameters): SecurityInfos | undefined {
  return cardSecurity?.status === 'passed' ? cardSecurity.infos : undefined;
}
