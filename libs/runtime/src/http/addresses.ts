import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;

const GLOBAL_UNICAST = ipaddr.parseCIDR('2000::/3');
/** IPv4-mapped addresses, and NAT64's well-known prefix: both reach the IPv4 address in their last four bytes. */
const CARRYING_IPV4 = ['::ffff:0:0/96', '64:ff9b::/96'].map((range) => ipaddr.parseCIDR(range));

const inRange = (address: Address, range: [Address, number]): boolean =>
  address.kind() === range[0].kind() && address.match(range);

function destination(text: string): Address {
  const address = ipaddr.parse(text);
  return CARRYING_IPV4.some((range) => inRange(address, range))
    ? ipaddr.fromByteArray(address.toByteArray().slice(12))
    : address;
}

/** Whether the text is an IP address or a CIDR range, in the usual notation. */
export function isAddressRange(text: string): boolean {
  const [address = '', ...length] = text.split('/');
  return isIP(address) !== 0 && (length.length === 0 ? ipaddr.isValid(text) : ipaddr.isValidCIDR(text));
}

export function isInRanges(address: string, ranges: readonly string[]): boolean {
  return ranges.some((range) =>
    inRange(
      destination(address),
      ipaddr.parseCIDR(range.includes('/') ? range : `${range}/${isIP(range) === 4 ? 32 : 128}`),
    ),
  );
}

/** False for everything in IANA's special-purpose registries, multicast, and IPv6 outside 2000::/3. */
export function isPublicAddress(text: string): boolean {
  const address = destination(text);
  return address.range() === 'unicast' && (address.kind() === 'ipv4' || inRange(address, GLOBAL_UNICAST));
}

/** The URL's host name, or its address without brackets. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

export function portOf(url: URL): number {
  return url.port === '' ? (url.protocol === 'https:' ? 443 : 80) : Number(url.port);
}
