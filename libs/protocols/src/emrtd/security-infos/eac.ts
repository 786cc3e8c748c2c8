// The SecurityInfos of Extended Access Control: BSI TR-03110-3 A.1.1.2 to A.1.1.6, and ICAO 9303-11 §9.2.10.
import {
  FormatError,
  type HashName,
  Tag,
  type Tlv,
  expectTag,
  parseHashAlgorithm,
  readOctets,
  readSequence,
  readSmallInteger,
  readUnsigned,
} from '#pki';
import type { Entry, SecurityInfo, Take } from './entry.js';
import {
  ID_CA,
  ID_CARD_INFO,
  ID_EF_DIR,
  ID_EID_SECURITY,
  ID_RI,
  ID_TA,
  RESTRICTED_IDENTIFICATION_PROTOCOLS,
  type RestrictedIdentificationProtocol,
} from './protocols.js';

export interface FileId {
  readonly fid: number;
  readonly sfi?: number;
}

export interface TerminalAuthenticationInfo extends SecurityInfo {
  readonly version: number;
  /** Only where EF.CVCA is not in its usual place. */
  readonly efCvca?: FileId;
}

/** For chip authentication version 2, or for restricted identification. */
export interface DomainInfo extends SecurityInfo {
  /** An AlgorithmIdentifier. */
  readonly parameters: Tlv;
  readonly keyId?: bigint;
}

export interface RestrictedIdentificationInfo extends SecurityInfo {
  readonly protocol: RestrictedIdentificationProtocol;
  readonly version: number;
  readonly keyId: bigint;
  /** True for the key of the pseudonym, false for that of the revocation id. */
  readonly authorizedOnly: boolean;
  readonly maxKeyLength?: number;
}

export interface CardInfoLocator extends SecurityInfo {
  readonly url: string;
  readonly efCardInfo?: FileId;
}

export interface EidSecurityInfo extends SecurityInfo {
  readonly hashAlgorithm: HashName;
  readonly hashes: readonly { readonly dataGroup: number; readonly digest: Buffer }[];
  readonly eidVersion?: string;
  readonly unicodeVersion?: string;
}

export interface EfDirInfo extends SecurityInfo {
  /** A copy of the file's content. */
  readonly efDir: Buffer;
}

export interface EacInfos {
  readonly terminalAuthentication: readonly TerminalAuthenticationInfo[];
  readonly chipAuthenticationDomains: readonly DomainInfo[];
  readonly restrictedIdentification: readonly RestrictedIdentificationInfo[];
  readonly restrictedIdentificationDomains: readonly DomainInfo[];
  readonly cardInfo: readonly CardInfoLocator[];
  readonly eidSecurity: readonly EidSecurityInfo[];
  readonly efDir: readonly EfDirInfo[];
}

function readFileId(object: Tlv): FileId {
  const [long, short] = readSequence(object, 'a FileID');
  const fid = readOctets(long, 'a file identifier');
  if (fid.length !== 2) {
    throw new FormatError('malformed', 'a file identifier is not of two bytes');
  }
  return { fid: fid.readUInt16BE(), sfi: short && readOctets(short, 'a short file identifier')[0] };
}

function terminalAuthenticationInfo({ oid, raw, required, optional }: Entry): TerminalAuthenticationInfo | undefined {
  if (oid !== ID_TA) {
    return undefined;
  }
  return { oid, raw, version: readSmallInteger(required, 'the version'), efCvca: optional && readFileId(optional) };
}

/** Its identifier is the protocol's, with one more arc for DH or ECDH. */
function domainInfo(protocol: string, { oid, raw, required, optional }: Entry): DomainInfo | undefined {
  if (oid !== `${protocol}.1` && oid !== `${protocol}.2`) {
    return undefined;
  }
  const parameters = expectTag(required, Tag.Sequence, 'the domain parameters');
  return { oid, raw, parameters, keyId: optional && readUnsigned(optional, 'the key id') };
}

function restrictedIdentificationInfo({
  oid,
  raw,
  required,
  optional,
}: Entry): RestrictedIdentificationInfo | undefined {
  const protocol = RESTRICTED_IDENTIFICATION_PROTOCOLS.find((candidate) => candidate.oid === oid);
  if (protocol === undefined) {
    return undefined;
  }
  const [version, keyId, authorizedOnly] = readSequence(required, 'the protocol parameters');
  return {
    oid,
    raw,
    protocol,
    version: readSmallInteger(version, 'the version'),
    keyId: readUnsigned(keyId, 'the key id'),
    authorizedOnly: expectTag(authorizedOnly, Tag.Boolean, 'authorizedOnly').value.some(Boolean),
    maxKeyLength: optional && readSmallInteger(optional, 'the greatest key length'),
  };
}

function cardInfoLocator({ oid, raw, required, optional }: Entry): CardInfoLocator | undefined {
  if (oid !== ID_CARD_INFO) {
    return undefined;
  }
  const url = expectTag(required, Tag.Ia5String, 'the URL').value.toString('latin1');
  return { oid, raw, url, efCardInfo: optional && readFileId(optional) };
}

function eidSecurityInfo({ oid, raw, required, optional }: Entry): EidSecurityInfo | undefined {
  if (oid !== ID_EID_SECURITY) {
    return undefined;
  }
  const [algorithm, list] = readSequence(required, 'the eID security object');
  const hashes = readSequence(list, 'the list of data group hashes').map((object) => {
    const [number, digest] = readSequence(object, 'a data group hash');
    return { dataGroup: readSmallInteger(number, 'a data group number'), digest: readOctets(digest, 'a hash') };
  });
  const versions = optional ? readSequence(optional, 'the version info') : [];
  const [eidVersion, unicodeVersion] = versions.map(({ value }) => value.toString('latin1'));
  const hashAlgorithm = parseHashAlgorithm(expectTag(algorithm, Tag.Sequence, 'the hash algorithm'));
  return { oid, raw, hashAlgorithm, hashes, eidVersion, unicodeVersion };
}

function efDirInfo({ oid, raw, required }: Entry): EfDirInfo | undefined {
  return oid === ID_EF_DIR ? { oid, raw, efDir: readOctets(required, 'the copy of EF.DIR') } : undefined;
}

export function eacInfos(take: Take): EacInfos {
  return {
    terminalAuthentication: take(terminalAuthenticationInfo),
    chipAuthenticationDomains: take((entry) => domainInfo(ID_CA, entry)),
    restrictedIdentification: take(restrictedIdentificationInfo),
    restrictedIdentificationDomains: take((entry) => domainInfo(ID_RI, entry)),
    cardInfo: take(cardInfoLocator),
    eidSecurity: take(eidSecurityInfo),
    efDir: take(efDirInfo),
  };
}
