// The issuers that configuration allows. A misspelt key is refused: ignoring it could loosen a rule.
import { dirname, resolve } from 'node:path';
import { type SecureContextOptions, createSecureContext } from 'node:tls';
import { z } from 'zod';
import type { ServerMethod } from '#protocols';
import {
  ConfigError,
  Secret,
  isAddressRange,
  parseDuration,
  readCertificates,
  readPrivateKey,
  readTextFile,
} from '#runtime';

const SETTING = 'IDGATE_SERVER_RETRIEVAL_FILE';
const FILE_VERSION = 1;

export interface IssuerSettings {
  readonly name: string;
  /** As configured. */
  readonly urls: Readonly<Partial<Record<ServerMethod, string>>>;
  /** Subjects and key fingerprints: the only IACAs that may certify its server and its JWS signers. */
  readonly iacas: readonly string[];
  /** All that a redirect or a discovered endpoint may name. */
  readonly origins: readonly string[];
  readonly allowedAddresses: readonly string[];
  readonly tlsTrust: 'iaca' | 'ordinary';
  readonly tls: Pick<SecureContextOptions, 'ca' | 'cert' | 'key'>;
  readonly timeoutMs: number;
  readonly maxJwtAgeMs?: number;
  readonly maxResponseBytes: number;
  readonly maxConcurrent: number;
  readonly audience?: string;
  readonly redirectUri: string;
  /** For a provider without dynamic registration. */
  readonly client?: { readonly id: string; readonly secret?: Secret };
  readonly initialAccessToken?: Secret;
}

/** The form in which two issuer URLs are compared; `undefined` for anything but a plain HTTPS URL. */
export function comparableUrl(text: string, method: ServerMethod): string | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'https:' || url.href !== url.origin + url.pathname) {
    return undefined;
  }
  const path = url.pathname.split('/').filter(Boolean);
  // Some wallets name the endpoint in place of its base.
  return [url.origin, ...(method === 'webapi' && path.at(-1) === 'identity' ? path.slice(0, -1) : path)].join('/');
}

const text = z.string().trim().min(1);
const httpsUrl = text.refine(
  (url) => comparableUrl(url, 'oidc') !== undefined,
  'must be an https:// URL without a query or credentials',
);
const duration = (min: string, max: string): z.ZodType<number, string> =>
  text.transform((value, context) => {
    try {
      return parseDuration(min, max)(value);
    } catch {
      context.addIssue(`must be a time from ${min} to ${max}, with its unit`);
      return z.NEVER;
    }
  });
const IACAS =
  "must list the subject or the key fingerprint of each of the issuer's IACAs, as idgate inspect shows them";
const iaca = text.refine((name) => name.includes('=') || /^[0-9a-f]{64}$/i.test(name.replace(/[\s:]/g, '')), IACAS);

const Entry = z
  .strictObject({
    webApiUrl: httpsUrl.optional(),
    oidcUrl: httpsUrl.optional(),
    iacas: z.array(iaca, IACAS).min(1, IACAS),
    otherOrigins: z.array(httpsUrl.refine((url) => !/\/\/[^/]+\/./.test(url), 'must have no path')).default([]),
    allowedAddresses: z.array(text.refine(isAddressRange, 'must be an IP address or a CIDR range')).default([]),
    tlsTrust: z.enum(['iaca', 'ordinary']).default('iaca'),
    caFile: text.optional(),
    clientCertFile: text.optional(),
    clientKeyFile: text.optional(),
    // §8.3.3.2.1 asks for this much, since the issuer may be waiting for the holder.
    timeout: duration('100ms', '5m').default(120_000),
    maxJwtAge: duration('1m', '720h').optional(),
    maxResponseBytes: z
      .int()
      .min(1024)
      .max(16 * 2 ** 20)
      .default(2 ** 20),
    maxConcurrent: z.int().min(1).max(10_000).default(64),
    audience: text.optional(),
    // RFC 8252 §7.3. Nothing listens there: the redirect is read, and not followed.
    redirectUri: text
      .refine((uri) => URL.canParse(uri) && !/[?#]/.test(uri), 'must be a URI without a query')
      .default('http://127.0.0.1/idgate'),
    clientId: text.optional(),
    clientSecretFile: text.optional(),
    initialAccessTokenFile: text.optional(),
  })
  .refine((entry) => entry.webApiUrl ?? entry.oidcUrl, 'needs webApiUrl or oidcUrl')
  .refine((entry) => !entry.caFile || entry.tlsTrust === 'ordinary', 'has caFile, so its tlsTrust must be "ordinary"')
  .refine((entry) => !entry.clientKeyFile || entry.clientCertFile, 'has clientKeyFile, but no clientCertFile')
  .refine((entry) => !entry.clientSecretFile || entry.clientId, 'has clientSecretFile, but no clientId');

const File = z.strictObject({
  version: z.literal(FILE_VERSION),
  issuers: z.record(z.string().regex(/^[a-z0-9][a-z0-9._-]{0,63}$/), Entry, {
    error: ({ code }) =>
      code === 'invalid_key' ? 'must be named with lower-case letters, digits, dots and dashes' : undefined,
  }),
});

function settingsOf(name: string, entry: z.output<typeof Entry>, folder: string): IssuerSettings {
  const read = (
    key: keyof typeof entry & `${string}File`,
    reader: typeof readTextFile,
    file = entry[key],
  ): string | undefined => file && reader(`${SETTING}: issuers.${name}.${key}`, resolve(folder, file));
  const secret = (value: string | undefined): Secret | undefined => (value ? new Secret(value) : undefined);
  const tls = {
    ca: read('caFile', readCertificates),
    cert: read('clientCertFile', readCertificates),
    key: read('clientKeyFile', readPrivateKey, entry.clientKeyFile ?? entry.clientCertFile),
  };
  try {
    createSecureContext({ ...tls, ca: [] });
  } catch {
    throw new ConfigError(`${SETTING}: issuers.${name}.clientKeyFile is not the key of clientCertFile`);
  }
  const { webApiUrl, oidcUrl, otherOrigins, allowedAddresses, tlsTrust, maxResponseBytes, maxConcurrent } = entry;
  return {
    ...{ name, allowedAddresses, tlsTrust, tls, maxResponseBytes, maxConcurrent },
    urls: { webapi: webApiUrl, oidc: oidcUrl },
    origins: [webApiUrl, oidcUrl, ...otherOrigins].flatMap((url) => (url ? [new URL(url).origin] : [])),
    iacas: entry.iacas,
    timeoutMs: entry.timeout,
    maxJwtAgeMs: entry.maxJwtAge,
    audience: entry.audience,
    redirectUri: new URL(entry.redirectUri).href,
    client: entry.clientId ? { id: entry.clientId, secret: secret(read('clientSecretFile', readTextFile)) } : undefined,
    initialAccessToken: secret(read('initialAccessTokenFile', readTextFile)),
  };
}

function readJson(path: string): unknown {
  const content = readTextFile(SETTING, path);
  try {
    return JSON.parse(content);
  } catch (error) {
    throw new ConfigError(`${SETTING} ${path} is not JSON${/ at position \d+/.exec(String(error))?.[0] ?? ''}`);
  }
}

/** Throws a `ConfigError`. */
export function loadIssuers(path: string): IssuerSettings[] {
  const json = readJson(path);
  const version = (json as { version?: unknown } | null)?.version;
  if (typeof version === 'number' && version > FILE_VERSION) {
    throw new ConfigError(`${SETTING} ${path} has version ${version}, and this release reads version ${FILE_VERSION}`);
  }
  const { data, error } = File.safeParse(json);
  if (error) {
    const problems = error.issues.slice(0, 5).map((issue) => `${issue.path.join('.') || 'the file'}: ${issue.message}`);
    throw new ConfigError(`${SETTING} ${path}: ${problems.join('; ').replace(/[^\x20-\x7e]/g, '?')}`);
  }
  const issuers = Object.entries(data.issuers).map(([name, entry]) => settingsOf(name, entry, dirname(path)));
  for (const method of ['webapi', 'oidc'] as const) {
    const urls = issuers.flatMap((issuer) => comparableUrl(issuer.urls[method] ?? '', method) ?? []);
    const twice = urls.find((url, index) => urls.indexOf(url) !== index);
    if (twice !== undefined) {
      throw new ConfigError(`${SETTING} ${path}: two issuers have the URL ${twice}`);
    }
  }
  return issuers;
}
