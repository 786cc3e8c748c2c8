// Which of the PACE variants in EF.CardAccess to use. That file is not signed, so its parameters are taken only when
// they are known to be secure (ICAO 9303-11 §9.2.2): weak ones would give the password away.
import { type DomainParameters, bitLength, parseDomainParameters, standardizedParameters } from '#pki';
import { CIPHER_SUITES } from '../../iso7816/cipher-suites.js';
import { attempt } from '../../attempt.js';
import type { PaceInfo, SecurityInfos } from '../security-infos/parse.js';
import type { PaceMapping, PaceProtocol } from '../security-infos/protocols.js';
import { supportsIntegratedMapping } from './integrated-mapping.js';

export interface PaceOption {
  readonly protocol: PaceProtocol;
  readonly domain: DomainParameters;
  readonly parameterId?: number;
  /** Whether MSE:Set AT names the parameters, in tag 84. */
  readonly namesParameters: boolean;
}

/** §9.5.1 keeps the ids up to this one for standardized parameters. */
const LAST_STANDARDIZED_ID = 31;
const STANDARDIZED_DH_IDS = [0, 1, 2];
/** Each try costs up to three round trips, and chips offer one to three variants. */
const MAX_PACE_OPTIONS = 4;
/** The chip authentication mapping also shows that the chip is no copy. */
const MAPPING_ORDER: readonly PaceMapping[] = ['CAM', 'GM', 'IM'];
/** A value of more bits does not fit a short APDU. */
const SHORT_APDU_BITS = 1984;

/** A curve that parses is a known one; a group must be one of RFC 5114's. */
export function knownDomain(domain: DomainParameters): DomainParameters | undefined {
  if (domain.type === 'ec') {
    return domain;
  }
  const { p, g } = domain.group;
  return STANDARDIZED_DH_IDS.map((id) => standardizedParameters(id)).find(
    (known) => known?.type === 'dh' && known.group.p === p && known.group.g === g,
  );
}

function domainOf({ protocol, parameterId }: PaceInfo, { paceDomains }: SecurityInfos): DomainParameters | undefined {
  if (parameterId !== undefined && parameterId <= LAST_STANDARDIZED_ID) {
    return standardizedParameters(parameterId);
  }
  const ofFamily = paceDomains.filter(({ oid }) => oid === protocol.family);
  const explicit =
    ofFamily.find((info) => info.parameterId === parameterId) ?? (ofFamily.length === 1 ? ofFamily[0] : undefined);
  return explicit && attempt(() => knownDomain(parseDomainParameters(explicit.parameters))).value;
}

function isUsable({ agreement, mapping }: PaceProtocol, domain: DomainParameters): boolean {
  return (agreement === 'ECDH') === (domain.type === 'ec') && (mapping !== 'IM' || supportsIntegratedMapping(domain));
}

/** Lower is better, from left to right. */
function rank({ protocol, domain }: PaceOption, extendedLength: boolean): number[] {
  const bits = bitLength(domain.type === 'ec' ? domain.curve.p : domain.group.p);
  return [
    !extendedLength && bits > SHORT_APDU_BITS ? 1 : 0,
    protocol.cipher === '3DES' ? 1 : 0,
    MAPPING_ORDER.indexOf(protocol.mapping),
    domain.type === 'ec' ? 0 : 1,
    -CIPHER_SUITES[protocol.cipher].keyLength,
    -bits,
  ];
}

/** The variants to try, best first. */
export function paceOptions(cardAccess: SecurityInfos, reader: { readonly extendedLength: boolean }): PaceOption[] {
  // §4.4.4.1: tag 84 is due when the chip has more than one set of parameters.
  const namesParameters = new Set(cardAccess.pace.map(({ parameterId }) => parameterId)).size > 1;
  return cardAccess.pace
    .flatMap((info): PaceOption[] => {
      const { protocol, parameterId, version } = info;
      const domain = version === 2 ? domainOf(info, cardAccess) : undefined;
      return domain && isUsable(protocol, domain) ? [{ protocol, domain, parameterId, namesParameters }] : [];
    })
    .map((option) => ({ option, rank: rank(option, reader.extendedLength) }))
    .sort((a, b) => a.rank.map((value, index) => value - (b.rank[index] ?? 0)).find(Boolean) ?? 0)
    .slice(0, MAX_PACE_OPTIONS)
    .map(({ option }) => option);
}
