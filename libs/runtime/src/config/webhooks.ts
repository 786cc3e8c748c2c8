import { Secret } from './secret.js';
import { Expected, unquote } from './values.js';

export interface Webhook {
  /** It can hold a password or a token. */
  readonly url: Secret;
  /** Without them, it gets the results of every reader. */
  readonly groups?: readonly string[];
}

/** The Standard Webhooks specification asks for 24 to 64 bytes. */
const KEY_BYTES = { least: 24, most: 64 };

/** A URL can have a comma in it, so one separates only where the next URL starts. */
export function webhooks(text: string): readonly Webhook[] {
  const items = text.split(/[,;]*\s[\s,;]*|[,;]+(?=["']?(?:[\w.+-]+=)?https?:\/\/|$)/i).filter(Boolean);
  const parsed = [...new Set(items.map(unquote))].map((item) => {
    const [, groups, address = item] = /^([\w.+-]+)=(.*)$/.exec(item) ?? [];
    if (!URL.canParse(address) || !/^https?:$/.test(new URL(address).protocol)) {
      throw new Expected('a list of http:// or https:// URLs, each with group= before it if it is for one group');
    }
    return { url: new URL(address), groups: groups?.split('+') };
  });
  const places = parsed.map(({ url, groups }) => JSON.stringify([url.origin, url.pathname, groups]));
  if (parsed.length === 0 || new Set(places).size < parsed.length) {
    throw new Expected('a list of URLs that differ in more than their password or query');
  }
  return parsed.map(({ url, groups }) => ({ url: new Secret(url.href), groups }));
}

export function webhookSecret(text: string): Secret {
  const base64 = /^(?:whsec_)?([A-Za-z\d+/]+={0,2})$/.exec(text)?.[1] ?? '';
  const { length } = Buffer.from(base64, 'base64');
  if (length < KEY_BYTES.least || length > KEY_BYTES.most) {
    throw new Expected('whsec_ and 24 to 64 bytes in base64; `echo whsec_$(openssl rand -base64 32)` makes one');
  }
  return new Secret(text);
}
