import { X509Certificate, createPrivateKey } from 'node:crypto';
import type { Server } from 'node:net';
import type { Server as TlsServer } from 'node:tls';
import { type Config, ConfigError, type Logger, errorMessage, readCertificates, readPrivateKey } from '#runtime';

const RELOAD_MS = 60_000;

export interface ServerIdentity {
  readonly cert: string;
  readonly key: string;
  readonly minVersion: 'TLSv1.2';
}

/** `undefined` without TLS. Throws a `ConfigError`. */
export function readServerIdentity({ httpCertFile, httpKeyFile }: Config): ServerIdentity | undefined {
  if (httpCertFile === undefined) {
    return undefined;
  }
  const cert = readCertificates('IDGATE_HTTP_TLS_CERT_FILE', httpCertFile);
  const key = readPrivateKey(`IDGATE_HTTP_TLS_${httpKeyFile ? 'KEY' : 'CERT'}_FILE`, httpKeyFile ?? httpCertFile);
  if (!new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) {
    throw new ConfigError(
      'IDGATE_HTTP_TLS_KEY_FILE is not the key of the first certificate in IDGATE_HTTP_TLS_CERT_FILE',
    );
  }
  return { cert, key, minVersion: 'TLSv1.2' };
}

/** Takes up a renewed certificate without a restart. Returns how to stop. */
export function followRenewals(server: Server, config: Config, logger: Logger, everyMs = RELOAD_MS): () => void {
  const timer = setInterval(() => {
    try {
      (server as Server & Pick<TlsServer, 'setSecureContext'>).setSecureContext({ ...readServerIdentity(config) });
    } catch (error) {
      logger.warn(`The TLS certificate stays as it was: ${errorMessage(error)}`);
    }
  }, everyMs).unref();
  return () => {
    clearInterval(timer);
  };
}
