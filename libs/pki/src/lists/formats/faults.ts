// What deviation lists and defect lists have in common.
import { Tag, type Tlv, expectTag, readOid, readSmallInteger } from '../../asn1/index.js';
import { FormatError } from '../../errors.js';
import type { HashName } from '../../keys/index.js';
import type { DeclaredFaultKind, SignerReference } from '../../trust/index.js';
import { parseName, readSerialNumber } from '../../x509/index.js';
import type { ListedFault } from '../types.js';

export type Kinds = readonly (readonly [arc: string, kind: DeclaredFaultKind])[];

const CONTEXT = 0x80;
const CONSTRUCTED = 0x20;

/** The digest's length tells its algorithm, which a deviation list need not name. */
const HASH_BY_LENGTH: Readonly<Record<number, HashName>> = {
  20: 'sha1',
  28: 'sha224',
  32: 'sha256',
  48: 'sha384',
  64: 'sha512',
};

/** The n of a field tagged [n], whether it is constructed or not. */
export const numberOf = ({ tag }: Tlv): number => (tag & ~CONSTRUCTED) - CONTEXT;

export const fieldOf = (fields: readonly Tlv[], number: number): Tlv | undefined =>
  fields.find((field) => numberOf(field) === number);

/** What has a tagged field's content, whether the tag is implicit or wraps an object of type `tag`. */
export function untagged(field: Tlv, tag: number): Tlv {
  const [inner, second] = field.constructed ? field.children() : [];
  if (inner?.tag === tag && second === undefined) {
    return inner;
  }
  if (field.constructed !== Boolean(tag & CONSTRUCTED)) {
    throw new FormatError('malformed', `its field [${numberOf(field)}] is of the wrong type`);
  }
  return field;
}

/** An implicit tag takes the place of the parameter's own. */
export function parameterIn(fields: readonly Tlv[]): Tlv | undefined {
  const field = fieldOf(fields, 0);
  return field?.constructed && field.children().length === 1 ? field.children()[0] : field;
}

export function issuerSerial(field: Tlv): SignerReference {
  const [issuer, serial] = untagged(field, Tag.Sequence).children();
  return {
    type: 'issuer-serial',
    issuer: parseName(expectTag(issuer, Tag.Sequence, "the signer's issuer")),
    serialNumber: readSerialNumber(serial),
  };
}

export const keyIdReference = (field: Tlv): SignerReference => ({
  type: 'key-id',
  keyId: untagged(field, Tag.OctetString).value,
});

export function digestReference(field: Tlv): SignerReference {
  const digest = untagged(field, Tag.OctetString).value;
  const hash = HASH_BY_LENGTH[digest.length];
  if (hash === undefined) {
    throw new FormatError('unsupported', "the signer's digest is of no known algorithm");
  }
  return { type: 'digest', hash, digest };
}

export function faultOf(root: string, kinds: Kinds, type: Tlv | undefined, parameter: Tlv | undefined): ListedFault {
  const oid = readOid(type, "the fault's type");
  const kind = kinds.find(([arc]) => `${oid}.`.startsWith(`${root}.${arc}.`))?.[1] ?? 'other';
  if (parameter === undefined || !kind.startsWith('data-group-')) {
    return { kind, oid, parameter: parameter?.raw };
  }
  const numbers = parameter.constructed ? parameter.children() : [parameter];
  const dataGroups = numbers.map((number) =>
    number.tag === CONTEXT && number.value.length === 1
      ? number.value.readUInt8()
      : readSmallInteger(number, 'a data group number'),
  );
  return { kind, oid, parameter: parameter.raw, dataGroups };
}
