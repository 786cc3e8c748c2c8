// A passport's keys, and the SecurityInfos that announce them: ICAO 9303-11 §9.2.
import { randomBytes } from 'node:crypto';
import {
  type DomainParameters,
  type HashName,
  der,
  explicitCurveParameters,
  standardizedParameters,
  toBigInt,
} from '#pki';
import { PACE_PROTOCOLS } from '#protocols';
import type { CipherName } from '#protocols/ciphers';
import { chipAuthenticationOid } from '../chip/chip-authentication.js';
import type { ActiveKey, ChipKey, PaceOffer, TerminalTrust } from '../chip/contents.js';
import { groupOf } from '../chip/group.js';
import { type KeySpec, PLAIN_ECDSA, type SpecimenKey, keyFrom } from '../pki/keys.js';

export type PaceVariant = `${'DH' | 'ECDH'}-${'GM' | 'IM'}-${CipherName}` | `ECDH-CAM-${Exclude<CipherName, '3DES'>}`;

export interface PaceSpec {
  readonly variant: PaceVariant;
  /** A standardized parameter set (§9.5.1), 13 for ECDH and 0 for DH by default; or any other, which is explicit. */
  readonly parameters?: number | DomainParameters;
  /** Spells the parameters out in a PACEDomainParameterInfo. */
  readonly explicit?: boolean;
  /** The identifier of explicit parameters: from 32 on by default, and `null` for none. */
  readonly parameterId?: number | null;
}

export interface ChipAuthenticationSpec {
  /** A standardized parameter set, 13 by default: 0 to 2 are DH, the others ECDH. Or any other parameters. */
  readonly parameters?: number | DomainParameters;
  /** AES-128 by default. `null` leaves out the ChipAuthenticationInfo, and the key then works with 3DES. */
  readonly cipher?: CipherName | null;
  /** By default none for a single key, and from 1 on for several. */
  readonly keyId?: number;
  /** Names the curve, where the standard asks for explicit parameters. */
  readonly namedCurve?: boolean;
  /** Gives a DH key X9.42's form, which states the order, where the standard asks for that of PKCS #3. */
  readonly statesOrder?: boolean;
}

export interface ActiveAuthenticationSpec {
  /** RSA-1024 by default. */
  readonly key?: KeySpec | SpecimenKey;
  /** For RSA it decides the trailer. SHA-1 for RSA and SHA-256 for ECDSA by default. */
  readonly hash?: HashName;
}

/** Something that the chip holds, and the SecurityInfos that say so. */
export interface Announced<T> {
  readonly held: T;
  readonly infos: readonly Buffer[];
}

const EC_PUBLIC_KEY = '1.2.840.10045.2.1';
const DH_PUBLIC_NUMBER = '1.2.840.10046.2.1';
const DH_KEY_AGREEMENT = '1.2.840.113549.1.3.1';
const STANDARDIZED_PARAMETERS = '0.4.0.127.0.7.1.2';
const PUBLIC_KEY_INFO = { dh: '0.4.0.127.0.7.2.2.1.1', ec: '0.4.0.127.0.7.2.2.1.2' } as const;
const FIRST_PROPRIETARY_ID = 32;
const BRAINPOOL_P256R1 = 13;
const ACTIVE_AUTHENTICATION_INFO = '2.23.136.1.1.5';
const TERMINAL_AUTHENTICATION_INFO = '0.4.0.127.0.7.2.2.2';
const EF_DIR_INFO = '2.23.136.1.1.13';

const optionalInteger = (value: bigint | number | undefined): Buffer[] =>
  value === undefined ? [] : [der.integer(value)];

export function domainFrom(parameters: number | DomainParameters): DomainParameters {
  const domain = typeof parameters === 'number' ? standardizedParameters(parameters) : parameters;
  if (domain === undefined) {
    throw new RangeError('the standardized parameter sets are 0 to 2 and 8 to 18');
  }
  return domain;
}

/** §9.5.2. A DH key for chip authentication has the PKCS #3 form instead (§6.2.3.1). */
export function explicitParameters(domain: DomainParameters, dhForm: 'X9.42' | 'PKCS #3'): Buffer {
  if (domain.type === 'ec') {
    return der.sequence(der.oid(EC_PUBLIC_KEY), explicitCurveParameters(domain.curve));
  }
  const { p, g, q } = domain.group;
  return dhForm === 'X9.42'
    ? der.sequence(der.oid(DH_PUBLIC_NUMBER), der.sequence(der.integer(p), der.integer(g), ...optionalInteger(q)))
    : der.sequence(der.oid(DH_KEY_AGREEMENT), der.sequence(der.integer(p), der.integer(g)));
}

export function announcePace(spec: PaceSpec, index: number): Announced<PaceOffer> {
  const protocol = PACE_PROTOCOLS.find(({ name }) => name === spec.variant);
  if (protocol === undefined) {
    throw new RangeError(`${spec.variant} is not a variant of PACE`);
  }
  const { parameters = protocol.agreement === 'ECDH' ? BRAINPOOL_P256R1 : 0 } = spec;
  const domain = domainFrom(parameters);
  if ((domain.type === 'ec') !== (protocol.agreement === 'ECDH')) {
    throw new RangeError(`the parameters do not suit ${spec.variant}`);
  }
  const standardized = typeof parameters === 'number' && !spec.explicit ? parameters : undefined;
  const proprietary = spec.parameterId === null ? undefined : (spec.parameterId ?? FIRST_PROPRIETARY_ID + index);
  const parameterId = standardized ?? proprietary;
  const id = optionalInteger(parameterId);
  const infos = [der.sequence(der.oid(protocol.oid), der.integer(2), ...id)];
  if (standardized === undefined) {
    infos.push(der.sequence(der.oid(protocol.family), explicitParameters(domain, 'X9.42'), ...id));
  }
  return { held: { protocol, domain, parameterId }, infos };
}

export function announceKey(key: Omit<ChipKey, 'privateKey'>, algorithm: Buffer): Announced<ChipKey> {
  const group = groupOf(key.domain);
  const privateKey = group.randomScalar(randomBytes);
  const element = group.power(group.generator, privateKey);
  const spki = der.sequence(algorithm, der.bits(key.domain.type === 'ec' ? element : der.integer(toBigInt(element))));
  const info = der.sequence(der.oid(PUBLIC_KEY_INFO[key.domain.type]), spki, ...optionalInteger(key.keyId));
  return { held: { ...key, privateKey }, infos: [info] };
}

export function announceChipAuthentication(spec: ChipAuthenticationSpec): Announced<ChipKey> {
  const { cipher = 'AES-128', keyId } = spec;
  const domain = domainFrom(spec.parameters ?? BRAINPOOL_P256R1);
  const algorithm =
    spec.namedCurve && domain.type === 'ec'
      ? der.sequence(der.oid(EC_PUBLIC_KEY), der.oid(domain.curve.oid))
      : explicitParameters(domain, spec.statesOrder ? 'X9.42' : 'PKCS #3');
  const { held, infos } = announceKey({ domain, keyId, ciphers: [cipher ?? '3DES'] }, algorithm);
  if (cipher === null) {
    return { held, infos };
  }
  const oid = der.oid(chipAuthenticationOid(domain, cipher));
  return { held, infos: [...infos, der.sequence(oid, der.integer(1), ...optionalInteger(keyId))] };
}

/** The key of the chip authentication mapping has the PACEInfo's parameterId as its keyId (§9.2.1). */
export function announceMappingKey({ domain, parameterId }: PaceOffer): Announced<ChipKey> {
  const algorithm =
    parameterId !== undefined && parameterId < FIRST_PROPRIETARY_ID
      ? der.sequence(der.oid(STANDARDIZED_PARAMETERS), der.integer(parameterId))
      : explicitParameters(domain, 'X9.42');
  return announceKey({ domain, keyId: parameterId, ciphers: [] }, algorithm);
}

export function announceActiveAuthentication(spec: ActiveAuthenticationSpec): Announced<ActiveKey> & { spki: Buffer } {
  const { type, privateKey, spki } = keyFrom(spec.key ?? { type: 'rsa', bits: 1024 });
  const hash = spec.hash ?? (type === 'rsa' ? 'sha1' : 'sha256');
  const oid = type === 'ec' ? PLAIN_ECDSA.get(hash) : undefined;
  const infos =
    oid === undefined ? [] : [der.sequence(der.oid(ACTIVE_AUTHENTICATION_INFO), der.integer(1), der.oid(oid))];
  return { held: { privateKey, hash }, infos, spki };
}

/** K.2: the identifiers of EF.CVCA are stated only where they are not the usual ones. */
export function announceTerminalAuthentication(file?: TerminalTrust['cvcaFile']): Buffer {
  const sfi = file?.sfi === undefined ? [] : [der.octets(Buffer.of(file.sfi))];
  const fileId = file ? [der.sequence(der.octets(Buffer.of(file.fid >> 8, file.fid & 0xff)), ...sfi)] : [];
  return der.sequence(der.oid(TERMINAL_AUTHENTICATION_INFO), der.integer(1), ...fileId);
}

/** §9.2.10. */
export function announceDir(dir: Buffer): Buffer {
  return der.sequence(der.oid(EF_DIR_INFO), der.octets(dir));
}
