// Personalises a chip with files and keys from elsewhere, such as a published reference data set.
import { createPrivateKey } from 'node:crypto';
import {
  FormatError,
  type HashName,
  Tag,
  encodePoint,
  expectTag,
  fromBigInt,
  parseDomainParameters,
  parsePublicKey,
  parseSignedData,
  parseTlv,
  readOctets,
  readSequence,
  readTlv,
  readUnsigned,
  signatureAlgorithmFromOid,
  standardizedParameters,
  toBigInt,
  unwrapInput,
} from '#pki';
import { type PassportFiles, type SecurityInfos, parseSecurityInfos } from '#protocols';
import type { ChipBehaviour } from '../chip/behaviour.js';
import type { ActiveKey, ChipKey, PaceOffer } from '../chip/contents.js';
import { groupOf } from '../chip/group.js';
import { PassportChip } from '../chip/passport-chip.js';

export interface LoadOptions {
  /** The chip offers the PACE variants of `cardAccess`. */
  readonly files: Partial<PassportFiles>;
  /** Document number, date of birth and date of expiry, each with its check digit. */
  readonly mrzInformation?: string;
  readonly can?: string;
  /** On by default when there is an `mrzInformation`. */
  readonly bac?: boolean;
  /** In PKCS #8, DER or PEM. Each takes its keyId and ciphers from its public key's entry in DG14 or EF.CardSecurity. */
  readonly chipAuthenticationKeys?: readonly Buffer[];
  /** In PKCS #8, DER or PEM. */
  readonly activeAuthenticationKey?: Buffer;
  /** By default the one that DG14 names, or else SHA-1. */
  readonly activeAuthenticationHash?: HashName;
}

const binary = (file: Buffer): Buffer => unwrapInput(file)[0] ?? file;

export function paceOffers({ pace, paceDomains }: SecurityInfos): PaceOffer[] {
  return pace.flatMap(({ protocol, parameterId }) => {
    const explicit = paceDomains.find((info) => info.oid === protocol.family && info.parameterId === parameterId);
    const domain = explicit ? parseDomainParameters(explicit.parameters) : standardizedParameters(parameterId ?? -1);
    return domain ? [{ protocol, domain, parameterId }] : [];
  });
}

function readAgreementKey(pkcs8: Buffer): Pick<ChipKey, 'domain' | 'privateKey'> {
  const [, algorithm, content] = readSequence(parseTlv(binary(pkcs8)), 'a PKCS #8 key');
  const domain = parseDomainParameters(expectTag(algorithm, Tag.Sequence, "a private key's algorithm"));
  const key = parseTlv(readOctets(content, 'a private key'));
  const privateKey =
    domain.type === 'ec' ? toBigInt(readOctets(key.children()[1], 'an EC key')) : readUnsigned(key, 'a DH key');
  return { domain, privateKey };
}

function publicValue(spki: Buffer): Buffer | undefined {
  const key = parsePublicKey(spki);
  return key.type === 'ec' ? encodePoint(key.curve, key.point) : key.type === 'dh' ? fromBigInt(key.y) : undefined;
}

function chipKey(pkcs8: Buffer, announced: readonly SecurityInfos[]): ChipKey {
  const key = readAgreementKey(pkcs8);
  const group = groupOf(key.domain);
  const element = group.power(group.generator, key.privateKey);
  for (const { chipAuthenticationKeys, chipAuthentication } of announced) {
    const entry = chipAuthenticationKeys.find(({ publicKey }) => publicValue(publicKey)?.equals(element));
    if (entry) {
      const ciphers = chipAuthentication
        .filter(({ keyId }) => keyId === undefined || keyId === entry.keyId)
        .map(({ protocol }) => protocol.cipher);
      const keyId = entry.keyId === undefined ? undefined : Number(entry.keyId);
      return { ...key, keyId, ciphers: chipAuthentication.length > 0 ? ciphers : ['3DES'] };
    }
  }
  throw new FormatError('malformed', 'a chip authentication key has no public key in DG14 or EF.CardSecurity');
}

function activeKey(pkcs8: Buffer, dg14: SecurityInfos | undefined, hash: HashName | undefined): ActiveKey {
  const named = signatureAlgorithmFromOid(dg14?.activeAuthentication[0]?.signatureAlgorithm ?? '');
  return {
    privateKey: createPrivateKey({ key: binary(pkcs8), format: 'der', type: 'pkcs8' }),
    hash: hash ?? (named && 'hash' in named ? named.hash : 'sha1'),
  };
}

/** Throws `FormatError` when a key cannot be read, or belongs to none of the files. */
export function loadChip(options: LoadOptions, behaviour?: ChipBehaviour): PassportChip {
  const { files, mrzInformation, can, bac = mrzInformation !== undefined, activeAuthenticationKey } = options;
  const dg14File = files.dataGroups?.get(14);
  const dg14 = dg14File && parseSecurityInfos(readTlv(dg14File).value);
  const cardSecurity = files.cardSecurity && parseSecurityInfos(parseSignedData(files.cardSecurity).content);
  const announced = [dg14, cardSecurity].filter((infos) => infos !== undefined);
  const contents = {
    files,
    mrzInformation,
    can,
    bac,
    pace: files.cardAccess && paceOffers(parseSecurityInfos(files.cardAccess)),
    chipKeys: options.chipAuthenticationKeys?.map((pkcs8) => chipKey(pkcs8, announced)),
    activeKey: activeAuthenticationKey && activeKey(activeAuthenticationKey, dg14, options.activeAuthenticationHash),
  };
  return new PassportChip(contents, behaviour);
}
