import { isIP } from 'node:net';
import { hostOf, isAddressRange, isInRanges, portOf } from './addresses.js';
import { OutboundError } from './errors.js';

export type ProxyEnvironment = Readonly<Record<string, string | undefined>>;

/** The lower-case name wins, as in curl. */
function setting(env: ProxyEnvironment, name: string): string {
  return [env[name.toLowerCase()], env[name]].map((value) => value?.trim()).find(Boolean) ?? '';
}

/** An entry of NO_PROXY is `*`, an address or range, or a domain with its subdomains; any but a range may have a port. */
function exempts(entry: string, url: URL): boolean {
  const host = hostOf(url).replace(/\.$/, '');
  const withPort = isAddressRange(entry) ? null : /^(.+):(\d+)$/.exec(entry);
  if (withPort && Number(withPort[2]) !== portOf(url)) {
    return false;
  }
  const pattern = (withPort?.[1] ?? entry).replace(/^\*?\.|^\[|\]$|\.$/g, '');
  if (isAddressRange(pattern)) {
    return isIP(host) !== 0 && isInRanges(host, [pattern]);
  }
  return pattern === '*' || host === pattern || host.endsWith(`.${pattern}`);
}

/** The proxy that HTTP_PROXY, HTTPS_PROXY and NO_PROXY choose for the URL. */
export function proxyFor(url: URL, env: ProxyEnvironment): URL | undefined {
  const name = url.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const value = setting(env, name);
  const exemptions =
    setting(env, 'NO_PROXY')
      .toLowerCase()
      .match(/[^\s,]+/g) ?? [];
  if (value === '' || exemptions.some((entry) => exempts(entry, url))) {
    return undefined;
  }
  const text = value.includes('://') ? value : `http://${value}`;
  if (!/^https?:/i.test(text) || !URL.canParse(text)) {
    throw new OutboundError('url-refused', `${name} is not an http:// or https:// URL`);
  }
  return new URL(text);
}
