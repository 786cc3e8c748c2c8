// Parsers for the values of settings. Each gets trimmed, unquoted text, and throws `Expected` when it cannot use it.
import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { isAddressRange } from '../http/addresses.js';
import { isLoopback } from '../http/loopback.js';
import { Secret } from './secret.js';

/** Its message completes "IDGATE_X must be …". */
export class Expected extends Error {}

export type Parse<T> = (text: string) => T;

/** Takes off spaces, a byte-order mark, and quotes that an env file or `cmd.exe` passed on as part of the value. */
export function unquote(text: string): string {
  const trimmed = text.trim();
  return (/^"([^"]*)"$|^'([^']*)'$|^“([^”]*)”$/s.exec(trimmed)?.slice(1).join('') ?? trimmed).trim();
}

export function oneOf<const T extends string>(choices: readonly T[]): Parse<T> {
  return (text) => {
    const choice = choices.find((candidate) => candidate.toLowerCase() === text.toLowerCase());
    if (choice === undefined) {
      throw new Expected(`one of ${choices.join(', ')}`);
    }
    return choice;
  };
}

export function flag(text: string): boolean {
  if (!/^(true|yes|on|1|false|no|off|0)$/i.test(text)) {
    throw new Expected('true or false');
  }
  return /^(true|yes|on|1)$/i.test(text);
}

export function integer(least: number, most: number): Parse<number> {
  return (text) => {
    if (!/^\d+$/.test(text) || Number(text) < least || Number(text) > most) {
      throw new Expected(`a whole number from ${least} to ${most}`);
    }
    return Number(text);
  };
}

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(ms|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
];

/** NaN without a unit: a bare number means seconds to some and milliseconds to others. */
function millisecondsOf(text: string): number {
  const parts = text.toLowerCase().split(/(?<=[a-z])\s*(?=\d)/);
  return parts.reduce((sum, part) => {
    const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)\s*([a-z]+)$/.exec(part) ?? [];
    return sum + Math.round(Number(amount) * (UNITS.find(([names]) => names.test(unit))?.[1] ?? NaN));
  }, 0);
}

/** Such as `90s`, `5 min` or `1h30m`, in milliseconds. */
export function duration(least: string, most: string): Parse<number> {
  return (text) => {
    const milliseconds = millisecondsOf(text);
    if (!(milliseconds >= millisecondsOf(least) && milliseconds <= millisecondsOf(most))) {
      throw new Expected(`a time from ${least} to ${most}, with its unit (ms, s, m, h or d)`);
    }
    return milliseconds;
  };
}

/** Items with commas, semicolons or spaces between them. */
export function listOf<T>(item: Parse<T>): Parse<readonly T[]> {
  return (text) => {
    const items = text.split(/[\s,;]+/).filter(Boolean);
    if (items.length === 0) {
      throw new Expected('a list with at least one entry');
    }
    return items.map((each) => item(unquote(each)));
  };
}

export function path(text: string): string {
  return resolve(/^~([/\\]|$)/.test(text) ? join(homedir(), text.slice(1)) : text);
}

const isHost = (text: string): boolean => isIP(text) !== 0 || /^(?![\d.]+$)\w[\w.-]*$/.test(text);
const unbracket = (text: string): string => text.replace(/^\[(.*)\]$/, '$1');

export function host(text: string): string {
  if (!isHost(unbracket(text))) {
    throw new Expected('a host name or IP address without a port, such as 127.0.0.1 or 0.0.0.0');
  }
  return unbracket(text).toLowerCase();
}

export function addressRange(text: string): string {
  if (!isAddressRange(text)) {
    throw new Expected('a list of IP addresses and ranges, such as 10.1.2.3,10.8.0.0/16');
  }
  return text;
}

/** `PLAINTEXT://` is how Kafka's own configuration writes a listener. */
export function broker(text: string): string {
  const [, name = '', port = '9092'] = /^(?:(?:plaintext|kafka):\/\/)?([^:/]+)(?::(\d{1,5}))?\/?$/i.exec(text) ?? [];
  if (!isHost(name) || Number(port) < 1 || Number(port) > 65_535) {
    throw new Expected('a list of host:port, such as kafka-1:9092,kafka-2:9092');
  }
  return `${name.toLowerCase()}:${Number(port)}`;
}

function decodes(text: string): boolean {
  try {
    decodeURIComponent(text);
    return true;
  } catch {
    return false;
  }
}

export function redisUrl(text: string): Secret {
  const whole = text.includes('://') ? text : `redis://${text}`;
  const url = URL.canParse(whole) ? new URL(whole) : undefined;
  // An unescaped /, ? or # in a password ends the host early, and a part of the password would pass for the address.
  const sound = url?.hostname && /^(\/\d*)?$/.test(url.pathname) && url.search + url.hash === '';
  if (!url || !sound || !/^rediss?:$/.test(url.protocol) || !decodes(url.username + url.password)) {
    throw new Expected('a URL such as redis://:password@host:6379/0, with any / ? # % in the password percent-encoded');
  }
  return new Secret(url.href);
}

const NOT_A_LINE = /[\p{Cc}\uFFFD]/u;

export function line(text: string): string {
  if (NOT_A_LINE.test(text)) {
    throw new Expected('one line of text');
  }
  return text;
}

export function password(text: string): Secret {
  return new Secret(line(text));
}

/** As it was written: a token's `iss` must equal it to the letter (OpenID Connect Core §3.1.3.7). */
export function issuer(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const local = url?.protocol === 'http:' && isLoopback(url.hostname);
  if (!url || (url.protocol !== 'https:' && !local) || url.search + url.hash + url.username + url.password !== '') {
    throw new Expected('an https:// URL without a query, such as https://login.example.org/realms/airport');
  }
  if (url.pathname.includes('/.well-known/')) {
    throw new Expected('the issuer itself, without /.well-known and what follows it');
  }
  return text;
}

/** Sixteen random bytes in hex. */
export const MIN_SECRET_LENGTH = 32;

export function secret(text: string): Secret {
  if (text.length < MIN_SECRET_LENGTH || NOT_A_LINE.test(text)) {
    throw new Expected(
      `one line of at least ${MIN_SECRET_LENGTH} characters; \`openssl rand -hex 32\` makes a good one`,
    );
  }
  return new Secret(text);
}

/** One on each line, or with commas between them. An entry that has a comma is also taken whole: it may be one secret. */
export function secrets(text: string): readonly Secret[] {
  return text.split(/\s*[\r\n]\s*/).flatMap((entry) => {
    const parts = entry.split(',').map(unquote).filter(Boolean);
    const several = parts.every((part) => part.length >= MIN_SECRET_LENGTH);
    return [...new Set([entry, ...(several ? parts : [])])].map(secret);
  });
}

/** The separator that follows a prefix is ours to add. */
export function prefix(text: string): string {
  const name = text.replace(/[.:]$/, '');
  if (!/^[a-z\d][\w.-]{0,63}$/i.test(name)) {
    throw new Expected('up to 64 letters, digits, dots, dashes and underscores');
  }
  return name;
}

export function readerProfiles(text: string): ReadonlyMap<string, string> {
  const pairs = listOf((pair) => {
    const [, reader, profile] = /^([^=]+)=([^=]+)$/.exec(pair) ?? [];
    if (reader === undefined || profile === undefined) {
      throw new Expected('a list of reader=profile, such as gate-1=tr-03135,desk-2=default');
    }
    return [reader, profile.toLowerCase()] as const;
  })(text.replace(/\s*=\s*/g, '='));
  const profiles = new Map(pairs);
  if (profiles.size < pairs.length) {
    throw new Expected('a list that names each reader once');
  }
  return profiles;
}
