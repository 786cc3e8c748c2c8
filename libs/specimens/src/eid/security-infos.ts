// An eID card's keys, and the SecurityInfos that announce them: BSI TR-03110-3 A.1.
import { randomBytes } from 'node:crypto';
import { type DomainParameters, type HashName, Tag, der, encodeTlv, hash, toBigInt } from '#pki';
import type { CipherName } from '#protocols/ciphers';
import { chipAuthenticationOid } from '../chip/chip-authentication.js';
import { groupOf } from '../chip/group.js';
import { type Announced, domainFrom, explicitParameters } from '../passport/security-infos.js';
import { hashAlgorithm } from '../pki/keys.js';
import type { AuthenticationKey, IdentificationKey } from './contents.js';
import { AGREEMENT_ARC, Oid, identificationOid } from './oids.js';

export interface AuthenticationKeySpec {
  /** A standardized parameter set, 13 by default: 0 to 2 are DH, the others ECDH. Or any other parameters. */
  readonly parameters?: number | DomainParameters;
  /** Spells standardized parameters out. */
  readonly explicit?: boolean;
  /** AES-128 by default. */
  readonly cipher?: CipherName;
  /** `null` for none, which suits only a card with one key. */
  readonly keyId?: number | null;
  /** Another card's, since a whole generation shares the key that is not privileged. */
  readonly privateKey?: bigint;
}

export interface IdentificationSpec {
  /** The parameters of the sectors' keys: 13 by default. */
  readonly parameters?: number | DomainParameters;
  /** SHA-256 by default. */
  readonly hash?: HashName;
  /** 1 by default; `null` leaves the key out. */
  readonly revocationKeyId?: number | null;
  /** 2 by default; `null` leaves the key out. */
  readonly pseudonymKeyId?: number | null;
}

/** `infos` are for EF.CardAccess and the signed files, and `publicKeyInfo` for the signed files alone. */
export interface AnnouncedKey extends Announced<AuthenticationKey> {
  readonly publicKeyInfo: Buffer;
}

const BRAINPOOL_P256R1 = 13;
const PUBLIC_KEY = '0.4.0.127.0.7.2.2.1';
/** As on German test cards. */
const KeyId = { Shared: 41, Version3: 42, Individual: 45 } as const;

/** In the order given: readers of early cards go by the first entry. */
export const infoSet = (infos: readonly Buffer[]): Buffer => encodeTlv(Tag.Set, ...infos);

export const TERMINAL_AUTHENTICATION_INFO = der.sequence(der.oid(Oid.terminalAuthentication), der.integer(2));

export const CARD_INFO_LOCATOR = der.sequence(
  der.oid(Oid.cardInfoLocator),
  encodeTlv(Tag.Ia5String, Buffer.from('https://specimen.example/cif.xml')),
);

function algorithm(parameters: number | DomainParameters, explicit = false): Buffer {
  return typeof parameters === 'number' && !explicit
    ? der.sequence(der.oid(Oid.standardizedParameters), der.integer(parameters))
    : explicitParameters(domainFrom(parameters), 'X9.42');
}

/** The value of a public key as a SubjectPublicKeyInfo holds it. */
export function publicKeyBits({ domain, privateKey }: AuthenticationKey): Buffer {
  const group = groupOf(domain);
  const element = group.power(group.generator, privateKey);
  return domain.type === 'ec' ? element : der.integer(toBigInt(element));
}

export function announceAuthenticationKey(spec: AuthenticationKeySpec, privileged: boolean): AnnouncedKey {
  const { parameters = BRAINPOOL_P256R1, cipher = 'AES-128' } = spec;
  const { keyId = privileged ? KeyId.Individual : KeyId.Shared } = spec;
  const domain = domainFrom(parameters);
  const privateKey = spec.privateKey ?? groupOf(domain).randomScalar(randomBytes);
  const held = { domain, privateKey, keyId: keyId ?? undefined, ciphers: [cipher], privileged };
  const id = keyId === null ? [] : [der.integer(keyId)];
  const arc = AGREEMENT_ARC[domain.type];
  const identifier = algorithm(parameters, spec.explicit);
  const spki = der.sequence(identifier, der.bits(publicKeyBits(held)));
  return {
    held,
    infos: [
      der.sequence(der.oid(chipAuthenticationOid(domain, cipher)), der.integer(2), ...id),
      der.sequence(der.oid(`${Oid.chipAuthentication}.${arc}`), identifier, ...id),
    ],
    publicKeyInfo: der.sequence(der.oid(`${PUBLIC_KEY}.${arc}`), spki, ...id),
  };
}

/** What a newer card says of chip authentication in version 3, which this chip does not run. */
export function version3Infos(): Buffer[] {
  const id = der.integer(KeyId.Version3);
  return [
    der.sequence(der.oid(chipAuthenticationOid(domainFrom(BRAINPOOL_P256R1), 'AES-128')), der.integer(3), id),
    der.sequence(der.oid(`${Oid.chipAuthentication}.${AGREEMENT_ARC.ec}`), algorithm(BRAINPOOL_P256R1), id),
    der.sequence(der.oid(Oid.pseudonymousSignature), der.sequence(...[1, 0, 1].map((n) => der.integer(n))), id),
  ];
}

export function announceIdentification(spec: IdentificationSpec = {}): Announced<IdentificationKey[]> {
  const { parameters = BRAINPOOL_P256R1, hash: name = 'sha256', revocationKeyId = 1, pseudonymKeyId = 2 } = spec;
  const domain = domainFrom(parameters);
  const key = (keyId: number | null, authorizedOnly: boolean): IdentificationKey[] => {
    const privateKey = groupOf(domain).randomScalar(randomBytes);
    return keyId === null ? [] : [{ privateKey, keyId, agreement: domain.type, hash: name, authorizedOnly }];
  };
  const held = [...key(revocationKeyId, false), ...key(pseudonymKeyId, true)].toSorted((a, b) => a.keyId - b.keyId);
  const infos = held.map((one) => {
    const authorizedOnly = encodeTlv(Tag.Boolean, Buffer.of(one.authorizedOnly ? 0xff : 0));
    const params = der.sequence(der.integer(1), der.integer(one.keyId), authorizedOnly);
    return der.sequence(der.oid(identificationOid(one)), params);
  });
  const family = der.oid(`${Oid.restrictedIdentification}.${AGREEMENT_ARC[domain.type]}`);
  return { held, infos: held.length > 0 ? [...infos, der.sequence(family, algorithm(parameters))] : [] };
}

export function privilegedTerminalInfo(infos: readonly Buffer[]): Buffer {
  return der.sequence(der.oid(Oid.privilegedTerminal), infoSet(infos));
}

/** The hashes of the groups that never change, which are those before DG17. */
export function eidSecurityInfo(dataGroups: ReadonlyMap<number, Buffer>, name: HashName): Buffer {
  const hashes = [...dataGroups]
    .filter(([group]) => group < 17)
    .map(([group, file]) => der.sequence(der.integer(group), der.octets(hash(name, file))));
  return der.sequence(der.oid(Oid.eidSecurity), der.sequence(hashAlgorithm(name), der.sequence(...hashes)));
}
