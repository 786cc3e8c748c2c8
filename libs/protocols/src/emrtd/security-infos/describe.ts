import {
  type DomainParameters,
  bitLength,
  outlineKey,
  parseDomainParameters,
  standardizedParameters,
  toHex,
} from '#pki';
import { attempt } from '../../attempt.js';
import type { DomainInfo, EacInfos, FileId } from './eac.js';
import type { SecurityInfos } from './parse.js';
import { ID_TA } from './protocols.js';

/** One entry of SecurityInfos as plain JSON. */
export interface SecurityInfoDescription {
  readonly type:
    | 'pace'
    | 'pace-domain-parameters'
    | 'chip-authentication'
    | 'chip-authentication-key'
    | 'active-authentication'
    | 'terminal-authentication'
    | 'chip-authentication-domain-parameters'
    | 'restricted-identification'
    | 'restricted-identification-domain-parameters'
    | 'card-info-locator'
    | 'eid-security'
    | 'privileged-terminal'
    | 'ef-dir'
    | 'other';
  readonly oid: string;
  readonly variant?: string;
  readonly version?: number;
  readonly parameterId?: number;
  /** The curve or group, where it is one that is supported. */
  readonly parameters?: string;
  /** A number, or its decimal digits where JSON has no exact one. */
  readonly keyId?: number | string;
  readonly signatureAlgorithm?: string;
  /** The file that the entry points to: EF.CVCA or EF.CardInfo. */
  readonly file?: FileId;
  readonly authorizedOnly?: boolean;
  readonly url?: string;
  readonly hashAlgorithm?: string;
  readonly dataGroups?: readonly number[];
  /** EF.DIR, in hex. */
  readonly content?: string;
  readonly securityInfos?: readonly SecurityInfoDescription[];
}

export function domainParametersName(domain: DomainParameters): string {
  if (domain.type === 'ec') {
    return domain.curve.name;
  }
  const { p, q } = domain.group;
  return q === undefined ? `MODP-${bitLength(p)}` : `MODP-${bitLength(p)}-${bitLength(q)}`;
}

function nameOf(find: () => DomainParameters | undefined): string | undefined {
  const domain = attempt(find).value;
  return domain && domainParametersName(domain);
}

function domainOfKey(spki: Buffer): DomainParameters | undefined {
  const key = outlineKey(spki);
  return key.type === 'ec' || key.type === 'dh' ? key : undefined;
}

function jsonNumber(value: bigint | undefined): number | string | undefined {
  return value === undefined ? undefined : value <= Number.MAX_SAFE_INTEGER ? Number(value) : value.toString();
}

function describeDomain(
  type: SecurityInfoDescription['type'],
  { oid, parameters, keyId }: DomainInfo,
): SecurityInfoDescription {
  return { type, oid, parameters: nameOf(() => parseDomainParameters(parameters)), keyId: jsonNumber(keyId) };
}

function describeEacInfos(infos: EacInfos): SecurityInfoDescription[] {
  return [
    ...infos.terminalAuthentication.map(({ oid, version, efCvca }): SecurityInfoDescription => {
      return { type: 'terminal-authentication', oid, version, file: efCvca };
    }),
    ...infos.chipAuthenticationDomains.map((info) => describeDomain('chip-authentication-domain-parameters', info)),
    ...infos.restrictedIdentification.map((info): SecurityInfoDescription => {
      const { oid, protocol, version, keyId, authorizedOnly } = info;
      const type = 'restricted-identification';
      return { type, oid, variant: protocol.name, version, keyId: jsonNumber(keyId), authorizedOnly };
    }),
    ...infos.restrictedIdentificationDomains.map((info) =>
      describeDomain('restricted-identification-domain-parameters', info),
    ),
    ...infos.cardInfo.map(({ oid, url, efCardInfo }): SecurityInfoDescription => {
      return { type: 'card-info-locator', oid, url, file: efCardInfo };
    }),
    ...infos.eidSecurity.map(({ oid, hashAlgorithm, hashes }): SecurityInfoDescription => {
      return { type: 'eid-security', oid, hashAlgorithm, dataGroups: hashes.map(({ dataGroup }) => dataGroup) };
    }),
    ...infos.efDir.map(({ oid, efDir }): SecurityInfoDescription => ({ type: 'ef-dir', oid, content: toHex(efDir) })),
  ];
}

export function describeSecurityInfos(infos: SecurityInfos): SecurityInfoDescription[] {
  return [
    ...infos.pace.map(({ oid, protocol, version, parameterId }): SecurityInfoDescription => {
      const parameters = nameOf(() => (parameterId === undefined ? undefined : standardizedParameters(parameterId)));
      return { type: 'pace', oid, variant: protocol.name, version, parameterId, parameters };
    }),
    ...infos.paceDomains.map(({ oid, parameters, parameterId }): SecurityInfoDescription => {
      return {
        type: 'pace-domain-parameters',
        oid,
        parameterId,
        parameters: nameOf(() => parseDomainParameters(parameters)),
      };
    }),
    ...infos.chipAuthentication.map(({ oid, protocol, version, keyId }): SecurityInfoDescription => {
      return { type: 'chip-authentication', oid, variant: protocol.name, version, keyId: jsonNumber(keyId) };
    }),
    ...infos.chipAuthenticationKeys.map(({ oid, publicKey, keyId }): SecurityInfoDescription => {
      return {
        type: 'chip-authentication-key',
        oid,
        parameters: nameOf(() => domainOfKey(publicKey)),
        keyId: jsonNumber(keyId),
      };
    }),
    ...infos.activeAuthentication.map(({ oid, version, signatureAlgorithm }): SecurityInfoDescription => {
      return { type: 'active-authentication', oid, version, signatureAlgorithm };
    }),
    ...describeEacInfos(infos),
    ...infos.privileged.map(({ oid, infos: nested }): SecurityInfoDescription => {
      return { type: 'privileged-terminal', oid, securityInfos: describeSecurityInfos(nested) };
    }),
    ...infos.others.map(({ oid }): SecurityInfoDescription => {
      return { type: oid === ID_TA ? 'terminal-authentication' : 'other', oid };
    }),
  ];
}
