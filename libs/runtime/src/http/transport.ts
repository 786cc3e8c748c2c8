// With inspecting-transport.ts, the only code that opens an outbound connection. It follows no redirect and decides nothing.
import { lookup } from 'node:dns/promises';
import { type IncomingHttpHeaders, type RequestOptions, request as httpRequest } from 'node:http';
import { type LookupFunction, isIP } from 'node:net';
import type { Readable } from 'node:stream';
import { hostOf, portOf } from './addresses.js';

export type Resolver = (hostname: string) => Promise<readonly string[]>;

export interface Hop {
  readonly url: URL;
  /** The addresses that were checked. If given, the name is not resolved again, here or by the proxy. */
  readonly addresses: readonly string[] | undefined;
  readonly proxy: URL | undefined;
  readonly headers: Readonly<Record<string, string>>;
  /** Makes it a POST. */
  readonly body?: string;
  readonly signal: AbortSignal;
}

export interface HopResponse {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Readable;
}

export type Transport = (hop: Hop) => Promise<HopResponse>;

export const systemResolver: Resolver = async (hostname) =>
  (await lookup(hostname, { all: true })).map(({ address }) => address);

export function basicCredentials({ username, password }: URL): string | undefined {
  const decoded = (text: string): string =>
    new URLSearchParams(`v=${text.replace(/[+&]/g, encodeURIComponent)}`).get('v') ?? '';
  return username === ''
    ? undefined
    : `Basic ${Buffer.from(`${decoded(username)}:${decoded(password)}`).toString('base64')}`;
}

function fixedLookup(addresses: readonly string[]): LookupFunction {
  const all = addresses.map((address) => ({ address, family: isIP(address) }));
  return (_hostname, options, callback) => {
    process.nextTick(callback, null, options.all ? all : all[0]?.address, all[0]?.family);
  };
}

export async function route({
  url,
  addresses,
  proxy,
  headers,
  signal,
}: Hop): Promise<RequestOptions & { servername?: string }> {
  const host = hostOf(url);
  const direct = {
    protocol: url.protocol,
    host,
    port: portOf(url),
    path: url.pathname + url.search,
    headers: { ...headers, host: url.host },
    agent: false,
    signal,
  };
  if (proxy === undefined) {
    return { ...direct, lookup: addresses && fixedLookup(addresses) };
  }
  if (url.protocol === 'http:' && addresses === undefined) {
    const credentials = basicCredentials(proxy);
    return {
      ...direct,
      protocol: proxy.protocol,
      host: hostOf(proxy),
      port: portOf(proxy),
      servername: isIP(hostOf(proxy)) ? '' : hostOf(proxy),
      path: url.origin + direct.path,
      headers: { ...direct.headers, ...(credentials && { 'proxy-authorization': credentials }) },
    };
  }
  // A tunnel is the one way to give a proxy an address and the server a name.
  const { HttpsProxyAgent } = await import('https-proxy-agent');
  return {
    ...direct,
    host: addresses?.find((address) => isIP(address) === 4) ?? addresses?.[0] ?? host,
    servername: isIP(host) ? '' : host,
    agent: new HttpsProxyAgent(proxy, { signal }),
  };
}

export const systemTransport: Transport = async (hop) => {
  const options = await route(hop);
  const request = options.protocol === 'https:' ? (await import('node:https')).request : httpRequest;
  return new Promise((resolve, reject) => {
    request({ ...options, method: hop.body === undefined ? 'GET' : 'POST' }, (body) => {
      resolve({ status: body.statusCode ?? 0, headers: body.headers, body });
    })
      .on('error', reject)
      .end(hop.body);
  });
};
