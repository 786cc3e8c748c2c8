// Name constraints: RFC 5280 §4.2.1.10, applied as in §6.1.3 b and c.
import { type Tlv, parseTlv, readSequence } from '../asn1/index.js';
import { flatMap } from '../arrays.js';
import { attempt } from '../attempt.js';
import { FormatError } from '../errors.js';
import { ExtensionOid } from '../x509/extensions.js';
import { type Certificate, parseName } from '../x509/index.js';
import { failed } from './findings.js';
import type { Path } from './paths.js';
import type { ChainReason, Finding } from './types.js';

/** Each name is compared with each subtree. */
const MAX_NAMES = 256;
const PERMITTED = 0xa0;
const EXCLUDED = 0xa1;
const EMAIL_ADDRESS = '1.2.840.113549.1.9.1';
/** The choices of GeneralName, by tag number. */
const Form = { email: 1, dns: 2, directory: 4, uri: 6, ip: 7 };

/** A directory name's `key`, or the bytes of any other form as Latin-1. */
interface GeneralName {
  readonly form: number;
  readonly value: string;
}

function readName(name: Tlv): GeneralName {
  const form = name.tag & 0x1f;
  return { form, value: form === Form.directory ? parseName(name.children()[0]).key : name.value.toString('latin1') };
}

function bounded(items: Tlv[]): Tlv[] {
  if (items.length > MAX_NAMES) {
    throw new FormatError('too-large', `there are more than ${MAX_NAMES} names or subtrees`);
  }
  return items;
}

function readSubtree(subtree: Tlv): GeneralName {
  const [base, ...distances] = readSequence(subtree, 'a subtree');
  if (!base || distances.some(({ raw }) => raw.toString('hex') !== '800100')) {
    throw new FormatError('unsupported', 'a subtree has no base, or has a minimum or maximum');
  }
  return readName(base);
}

function valuesOf({ extensions }: Certificate, type: string): Tlv[][] {
  return extensions.all
    .filter(({ oid }) => oid === type)
    .map(({ value }) => readSequence(parseTlv(value), 'an extension'));
}

function namesOf(certificate: Certificate): GeneralName[] {
  const { attributes, key } = certificate.subject;
  return [
    ...(attributes.length > 0 ? [{ form: Form.directory, value: key }] : []),
    ...attributes.filter(({ oid }) => oid === EMAIL_ADDRESS).map(({ value }) => ({ form: Form.email, value })),
    ...bounded(valuesOf(certificate, ExtensionOid.subjectAltName).flat()).map(readName),
  ];
}

const hostKey = (host: string): string => host.toLowerCase().replace(/\.$/, '');

/** A base with a leading full stop stands for the hosts below it, and one without for that host alone. */
function hostWithin(host: string, base: string): boolean {
  return base.startsWith('.') ? hostKey(host).endsWith(hostKey(base)) : hostKey(host) === hostKey(base);
}

function dnsWithin(host: string, base: string): boolean | undefined {
  if (base === '' || hostWithin(host, base) || hostWithin(host, `.${base}`)) {
    return true;
  }
  return host.startsWith('*.') && hostWithin(base, host.slice(1)) ? undefined : false;
}

function emailWithin(address: string, base: string): boolean | undefined {
  const [at, baseAt] = [address.lastIndexOf('@'), base.lastIndexOf('@')];
  const fitsMailbox = baseAt < 0 || address.slice(0, at) === base.slice(0, baseAt);
  return at < 0 ? undefined : fitsMailbox && hostWithin(address.slice(at + 1), base.slice(baseAt + 1));
}

function uriWithin(uri: string, base: string): boolean | undefined {
  const host = URL.canParse(uri) ? new URL(uri).hostname : '';
  return /^[\d.]*$|[[%]/.test(host) ? undefined : hostWithin(host, base);
}

/** The base is an address, then a mask. */
function ipWithin(address: string, base: string): boolean {
  const agrees = (byte: number, index: number): boolean =>
    ((byte ^ base.charCodeAt(index)) & base.charCodeAt(address.length + index)) === 0;
  return base.length === 2 * address.length && Buffer.from(address, 'latin1').every(agrees);
}

/** Each answers `undefined` when it cannot tell. */
const WITHIN = new Map<number, (name: string, base: string) => boolean | undefined>([
  [Form.directory, (name, base) => base === '' || `${name},`.startsWith(`${base},`)],
  [Form.dns, dnsWithin],
  [Form.email, emailWithin],
  [Form.uri, uriWithin],
  [Form.ip, ipWithin],
]);

/** A name that cannot be compared is neither inside a permitted subtree nor outside an excluded one. */
function satisfies(names: readonly GeneralName[], subtrees: Tlv): boolean {
  if (subtrees.tag !== PERMITTED && subtrees.tag !== EXCLUDED) {
    throw new FormatError('malformed', 'a list of subtrees is neither permitted nor excluded');
  }
  const bases = bounded(subtrees.children()).map(readSubtree);
  return names.every(({ form, value }) => {
    const answers = bases.filter((base) => base.form === form).map((base) => WITHIN.get(form)?.(value, base.value));
    return subtrees.tag === PERMITTED
      ? answers.length === 0 || answers.includes(true)
      : answers.every((answer) => answer === false);
  });
}

function checkBelow(authority: Certificate, below: readonly Certificate[]): Finding<ChainReason> | undefined {
  const outsider = attempt(() => {
    const lists = flatMap(valuesOf(authority, ExtensionOid.nameConstraints), (list) => list);
    if (lists.length > 2) {
      throw new FormatError('malformed', 'there are more than two lists of subtrees');
    }
    return below.find((certificate) => !lists.every((list) => satisfies(namesOf(certificate), list)));
  });
  if (outsider instanceof FormatError) {
    const message = `The name constraints of ${authority.subject.text} cannot be applied: ${outsider.message}`;
    return failed('malformed-certificate', message);
  }
  return outsider && failed('name-not-permitted', `${authority.subject.text} may not certify a name that is below it`);
}

/** Holds each certificate to the authorities above it, the anchor too. A self-issued intermediate is exempt. */
export function checkNameConstraints({ anchor, issued }: Path): Finding<ChainReason> | undefined {
  const below: Certificate[] = [];
  for (const [position, certificate] of issued.entries()) {
    if (position === 0 || certificate.subject.key !== certificate.issuer.key) {
      below.push(certificate);
    }
    const fault = checkBelow(issued[position + 1] ?? anchor.certificate, below);
    if (fault) {
      return fault;
    }
  }
  return undefined;
}
