// SecurityInfos, ICAO 9303-11 §9.2: the content of EF.CardAccess, DG14 and EF.CardSecurity.
import {
  FormatError,
  Tag,
  type Tlv,
  expectTag,
  readOid,
  readSequence,
  readSmallInteger,
  readTlv,
  readUnsigned,
} from '#pki';
import { attempt } from '../../attempt.js';
import { type EacInfos, eacInfos } from './eac.js';
import type { Entry, SecurityInfo, Take } from './entry.js';
import {
  CHIP_AUTHENTICATION_PROTOCOLS,
  type ChipAuthenticationProtocol,
  ID_ACTIVE_AUTHENTICATION,
  ID_PK,
  ID_PRIVILEGED_TERMINAL,
  PACE_PROTOCOLS,
  type PaceProtocol,
} from './protocols.js';

/** Issued documents have up to about ten. */
const MAX_SECURITY_INFOS = 128;
/** Issued documents have up to three. To validate a DH key takes an exponentiation, before anything vouches for it. */
const MAX_KEYS = 8;

export type { SecurityInfo };

export interface PaceInfo extends SecurityInfo {
  readonly protocol: PaceProtocol;
  readonly version: number;
  readonly parameterId?: number;
}

export interface PaceDomainInfo extends SecurityInfo {
  /** An AlgorithmIdentifier. */
  readonly parameters: Tlv;
  readonly parameterId?: number;
}

export interface ChipAuthenticationInfo extends SecurityInfo {
  readonly protocol: ChipAuthenticationProtocol;
  readonly version: number;
  readonly keyId?: bigint;
}

export interface ChipAuthenticationKeyInfo extends SecurityInfo {
  /** A SubjectPublicKeyInfo, not yet checked. */
  readonly publicKey: Buffer;
  readonly keyId?: bigint;
}

export interface ActiveAuthenticationInfo extends SecurityInfo {
  readonly version: number;
  readonly signatureAlgorithm: string;
}

/** BSI TR-03110-3 A.1.1.7: the keys that tell one card from another. */
export interface PrivilegedTerminalInfo extends SecurityInfo {
  readonly infos: SecurityInfos;
}

export interface SecurityInfos extends EacInfos {
  readonly pace: readonly PaceInfo[];
  readonly paceDomains: readonly PaceDomainInfo[];
  readonly chipAuthentication: readonly ChipAuthenticationInfo[];
  readonly chipAuthenticationKeys: readonly ChipAuthenticationKeyInfo[];
  readonly activeAuthentication: readonly ActiveAuthenticationInfo[];
  readonly privileged: readonly PrivilegedTerminalInfo[];
  /** Entries of other protocols, and known ones that are malformed. */
  readonly others: readonly SecurityInfo[];
  readonly all: readonly SecurityInfo[];
}

function paceInfo({ oid, raw, required, optional }: Entry): PaceInfo | undefined {
  const protocol = PACE_PROTOCOLS.find((candidate) => candidate.oid === oid);
  return (
    protocol && {
      oid,
      raw,
      protocol,
      version: readSmallInteger(required, 'the version'),
      parameterId: optional && readSmallInteger(optional, 'the parameter id'),
    }
  );
}

function paceDomainInfo({ oid, raw, required, optional }: Entry): PaceDomainInfo | undefined {
  if (!PACE_PROTOCOLS.some(({ family }) => family === oid)) {
    return undefined;
  }
  const parameters = expectTag(required, Tag.Sequence, 'the domain parameters');
  return { oid, raw, parameters, parameterId: optional && readSmallInteger(optional, 'the parameter id') };
}

function chipAuthenticationInfo({ oid, raw, required, optional }: Entry): ChipAuthenticationInfo | undefined {
  const protocol = CHIP_AUTHENTICATION_PROTOCOLS.find((candidate) => candidate.oid === oid);
  return (
    protocol && {
      oid,
      raw,
      protocol,
      version: readSmallInteger(required, 'the version'),
      keyId: optional && readUnsigned(optional, 'the key id'),
    }
  );
}

const isKey = ({ oid }: Pick<SecurityInfo, 'oid'>): boolean => oid.startsWith(`${ID_PK}.`);

/** Even a malformed entry counts as a key: leaving it out would turn off the check for a copied chip. */
function chipAuthenticationKeyInfo({ oid, raw, required, optional }: Entry): ChipAuthenticationKeyInfo | undefined {
  if (!isKey({ oid })) {
    return undefined;
  }
  const keyId = attempt(() => optional && readUnsigned(optional, 'the key id')).value;
  return { oid, raw, publicKey: required?.raw ?? Buffer.alloc(0), keyId };
}

function activeAuthenticationInfo({ oid, raw, required, optional }: Entry): ActiveAuthenticationInfo | undefined {
  if (oid !== ID_ACTIVE_AUTHENTICATION) {
    return undefined;
  }
  const version = readSmallInteger(required, 'the version');
  return { oid, raw, version, signatureAlgorithm: readOid(optional, 'the signature algorithm') };
}

function privilegedTerminalInfo({ oid, raw, required }: Entry): PrivilegedTerminalInfo | undefined {
  return oid === ID_PRIVILEGED_TERMINAL ? { oid, raw, infos: readSecurityInfos(required, 'nested') } : undefined;
}

/** Reads the SET OF SecurityInfo at the start of the bytes. */
export function parseSecurityInfos(set: Buffer): SecurityInfos {
  return readSecurityInfos(readTlv(set), 'outermost');
}

function readSecurityInfos(set: Tlv | undefined, level: 'outermost' | 'nested'): SecurityInfos {
  const objects = expectTag(set, Tag.Set, 'SecurityInfos').children();
  if (objects.length > MAX_SECURITY_INFOS) {
    throw new FormatError('too-large', `SecurityInfos has more than ${MAX_SECURITY_INFOS} entries`);
  }
  const entries = objects.map((object): Entry => {
    const [protocol, required, optional] = readSequence(object, 'a SecurityInfo');
    return { oid: readOid(protocol, "a SecurityInfo's protocol"), raw: object.raw, required, optional };
  });

  if (entries.filter(isKey).length > MAX_KEYS) {
    throw new FormatError('too-large', `SecurityInfos has more than ${MAX_KEYS} keys`);
  }

  let unread = entries;
  const take: Take = <Info>(read: (entry: Entry) => Info | undefined) => {
    const infos: Info[] = [];
    unread = unread.filter((entry) => {
      const info = attempt(() => read(entry)).value;
      if (info !== undefined) {
        infos.push(info);
      }
      return info === undefined;
    });
    return infos;
  };
  const plain = ({ oid, raw }: Entry): SecurityInfo => ({ oid, raw });
  return {
    pace: take(paceInfo),
    paceDomains: take(paceDomainInfo),
    chipAuthentication: take(chipAuthenticationInfo),
    chipAuthenticationKeys: take(chipAuthenticationKeyInfo),
    activeAuthentication: take(activeAuthenticationInfo),
    ...eacInfos(take),
    privileged: level === 'outermost' ? take(privilegedTerminalInfo) : [],
    others: take(plain),
    all: entries.map(plain),
  };
}
