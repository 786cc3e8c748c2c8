// The mobile security object: ISO 18013-5 §9.1.2.4, with the second edition's `status`.
import {
  type CborItem,
  type CborMap,
  FormatError,
  cborArray,
  cborBytes,
  cborDateTime,
  cborInteger,
  cborMap,
  cborText,
  decodeCbor,
  decodeEmbeddedCbor,
} from '#pki';
import { attempt } from '../../attempt.js';
import { optional, present, readVersion, textMap } from '../model/fields.js';

/** Two items for each digest, decoys included. */
const LIMITS = { maxItems: 10_000 };

export interface ValidityInfo {
  readonly signed: Date;
  readonly validFrom: Date;
  readonly validUntil: Date;
  readonly expectedUpdate: Date | undefined;
  /** Whether each is a `tdate` in whole seconds and UTC. */
  readonly exact: boolean;
}

export interface KeyAuthorizations {
  readonly nameSpaces: ReadonlySet<string>;
  readonly dataElements: ReadonlyMap<string, ReadonlySet<string>>;
}

/** A place in a list of revoked documents. `certificate` is the root for the list's signer, if not the IACA. */
export type StatusReference = { readonly uri: string; readonly certificate: Buffer | undefined } & (
  { readonly kind: 'status'; readonly index: number } | { readonly kind: 'identifier'; readonly id: Buffer }
);

export interface Mso {
  readonly docType: string;
  readonly digestAlgorithm: string;
  /** By namespace: digests by their digestID. */
  readonly valueDigests: ReadonlyMap<string, CborMap>;
  /** A COSE_Key. It is read when it is used, so that an unknown curve leaves the other checks to run. */
  readonly deviceKey: CborItem | undefined;
  readonly keyAuthorizations: KeyAuthorizations | undefined;
  readonly validityInfo: ValidityInfo;
  /** `unreadable` stands for a damaged reference, or for a `status` that names no mechanism that is known here. */
  readonly status: readonly (StatusReference | 'unreadable')[];
}

const TDATE_LENGTH = '2020-10-01T13:30:02Z'.length;

function readValidity(map: CborMap): ValidityInfo {
  let exact = true;
  const time = (name: string): Date => {
    const item = map.get(name);
    exact &&= item?.type === 'tag' && item.content.type === 'text' && item.content.value.length === TDATE_LENGTH;
    return cborDateTime(
      item?.type === 'text' ? { type: 'tag', tag: 0, content: item, raw: item.raw } : item,
      `the MSO's ${name}`,
    );
  };
  const [signed, validFrom, validUntil] = [time('signed'), time('validFrom'), time('validUntil')];
  // No check rests on it, so one that cannot be read is no reason to turn the holder away.
  const update = present(map.get('expectedUpdate')) && attempt(() => time('expectedUpdate'));
  return { signed, validFrom, validUntil, expectedUpdate: update?.value, exact: !update?.error && exact };
}

function readAuthorizations(item: CborItem): KeyAuthorizations {
  const map = cborMap(item, 'keyAuthorizations');
  const names = (list: CborItem): Set<string> =>
    new Set(cborArray(list, 'an authorization').map((name) => cborText(name, 'an authorized name')));
  return {
    nameSpaces: optional(map.get('nameSpaces'), names) ?? new Set(),
    dataElements:
      optional(map.get('dataElements'), (elements) => textMap(elements, 'dataElements', names)) ?? new Map(),
  };
}

function readReference(item: CborItem, kind: StatusReference['kind']): StatusReference {
  const map = cborMap(item, 'a status reference');
  const uri = cborText(map.get('uri'), "a status list's uri");
  const certificate = optional(map.get('certificate'), (bytes) => cborBytes(bytes, "a status list's certificate"));
  return kind === 'status'
    ? { kind, uri, certificate, index: cborInteger(map.get('idx'), "a status list's idx") }
    : { kind, uri, certificate, id: cborBytes(map.get('id'), "an identifier list's id") };
}

/** Each is read alone, so that a damaged one does not hide what the other revokes. */
function readStatus(item: CborItem): Mso['status'] {
  const references = (['status', 'identifier'] as const).flatMap((kind) => {
    const given = item.type === 'map' ? present(item.map.get(`${kind}_list`)) : undefined;
    return given ? [attempt(() => readReference(given, kind)).value ?? ('unreadable' as const)] : [];
  });
  return references.length === 0 ? ['unreadable'] : references;
}

/** Reads the payload of IssuerAuth. */
export function parseMso(payload: Buffer | undefined): Mso {
  if (payload === undefined) {
    throw new FormatError('malformed', 'issuerAuth does not carry the MSO');
  }
  const mso = cborMap(decodeEmbeddedCbor(decodeCbor(payload, LIMITS), 'the MSO', LIMITS), 'the MSO');
  readVersion(mso.get('version'), 'the MSO');
  const deviceKeyInfo = optional(mso.get('deviceKeyInfo'), (item) => cborMap(item, 'deviceKeyInfo'));
  return {
    docType: cborText(mso.get('docType'), "the MSO's docType"),
    digestAlgorithm: cborText(mso.get('digestAlgorithm'), "the MSO's digestAlgorithm"),
    valueDigests: textMap(mso.get('valueDigests'), 'valueDigests', (digests) =>
      cborMap(digests, "a namespace's digests"),
    ),
    deviceKey: deviceKeyInfo?.get('deviceKey'),
    keyAuthorizations: optional(deviceKeyInfo?.get('keyAuthorizations'), readAuthorizations),
    validityInfo: readValidity(cborMap(mso.get('validityInfo'), 'validityInfo')),
    status: optional(mso.get('status'), readStatus) ?? [],
  };
}
