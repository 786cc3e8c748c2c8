// Personalises an eID card with files and keys from elsewhere, such as a published test card.
import {
  FormatError,
  Tag,
  type Tlv,
  parseDomainParameters,
  parseSignedData,
  readOid,
  readSmallInteger,
  readTlv,
  toBigInt,
} from '#pki';
import { CHIP_AUTHENTICATION_PROTOCOLS, parseSecurityInfos } from '#protocols';
import { paceOffers } from '../passport/load.js';
import type { EidBehaviour } from './behaviour.js';
import type { AuthenticationKey, EidContents, IdentificationKey } from './contents.js';
import { EidChip } from './eid-chip.js';
import { AGREEMENT_ARC, IDENTIFICATION_HASHES, Oid } from './oids.js';

export interface EidLoadOptions extends Omit<EidContents, 'pace' | 'authenticationKeys' | 'identificationKeys'> {
  /** Private values, each with the keyId under which the files announce it. The files say what each is for. */
  readonly keys: readonly { readonly keyId?: number; readonly privateKey: Buffer }[];
}

/** A SecurityInfo (BSI TR-03110-3 A.1). */
interface Entry {
  readonly oid: string;
  readonly required: Tlv;
  readonly optional: Tlv | undefined;
  readonly privileged: boolean;
}

type Key = EidLoadOptions['keys'][number];

function entriesOf(set: Tlv, privileged = false): Entry[] {
  return set.children().flatMap((info) => {
    const [protocol, required, optional] = info.children();
    const oid = readOid(protocol, "a SecurityInfo's protocol");
    if (required === undefined) {
      return [];
    }
    return oid === Oid.privilegedTerminal ? entriesOf(required, true) : [{ oid, required, optional, privileged }];
  });
}

function authenticationKey({ keyId, privateKey }: Key, entries: readonly Entry[]): AuthenticationKey[] {
  const own = entries.filter(
    ({ oid, optional }) =>
      oid.startsWith(`${Oid.chipAuthentication}.`) && (optional && readSmallInteger(optional, 'a keyId')) === keyId,
  );
  const parameters = own.find(({ required }) => required.tag === Tag.Sequence);
  const ciphers = CHIP_AUTHENTICATION_PROTOCOLS.filter((protocol) =>
    own.some(({ oid, required }) => oid === protocol.oid && readSmallInteger(required, 'a version') === 2),
  ).map(({ cipher }) => cipher);
  if (parameters === undefined || ciphers.length === 0) {
    return [];
  }
  const domain = parseDomainParameters(parameters.required);
  return [{ domain, privateKey: toBigInt(privateKey), keyId, ciphers, privileged: parameters.privileged }];
}

function identificationKey({ keyId, privateKey }: Key, entries: readonly Entry[]): IdentificationKey[] {
  const prefix = `${Oid.restrictedIdentification}.`;
  for (const { oid, required } of entries.filter((entry) => entry.oid.startsWith(prefix))) {
    const [arc, hashArc = 0] = oid.slice(prefix.length).split('.').map(Number);
    const hash = IDENTIFICATION_HASHES[hashArc - 1];
    const [, id, flag] = required.children();
    if (hash !== undefined && readSmallInteger(id, 'a keyId') === keyId) {
      const agreement = arc === AGREEMENT_ARC.dh ? 'dh' : 'ec';
      return [{ privateKey: toBigInt(privateKey), keyId, agreement, hash, authorizedOnly: Boolean(flag?.value[0]) }];
    }
  }
  return [];
}

/** Throws `FormatError` when a file cannot be read, or a key is announced in none of them. */
export function loadEidCard({ keys, ...options }: EidLoadOptions, behaviour?: EidBehaviour): EidChip {
  const { cardAccess, cardSecurity, chipSecurity } = options.files;
  const signed = [cardSecurity, chipSecurity].map((file) => file && parseSignedData(file).content);
  const entries = [cardAccess, ...signed].flatMap((infos) => (infos ? entriesOf(readTlv(infos)) : []));
  const authenticationKeys = keys.flatMap((key) => authenticationKey(key, entries));
  const identificationKeys = keys.flatMap((key) => identificationKey(key, entries));
  const announced = new Set([...authenticationKeys, ...identificationKeys].map(({ keyId }) => keyId));
  const stray = keys.find(({ keyId }) => !announced.has(keyId));
  if (stray) {
    throw new FormatError('malformed', `the card's files announce no key ${stray.keyId ?? 'without a keyId'}`);
  }
  const pace = cardAccess ? paceOffers(parseSecurityInfos(cardAccess)) : [];
  return new EidChip({ ...options, pace, authenticationKeys, identificationKeys }, behaviour);
}
