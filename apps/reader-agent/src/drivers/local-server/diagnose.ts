import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { resolve } from 'node:path';
import { errorCode, errorMessage, readCertificates } from '#runtime';
import type { Finding, PartContext } from '../parts.js';
import { LocalServer } from './local-server.js';
import type { ServerOptions } from './options.js';

async function checkAddress({ host, port }: ServerOptions, url: string): Promise<Finding> {
  const probe = createServer();
  try {
    await once(probe.listen(port, host), 'listening');
    await once(probe.close(), 'close');
    return { status: 'ok', message: `${url} is free to listen on.` };
  } catch (error) {
    return errorCode(error) === 'EADDRINUSE'
      ? { status: 'warning', message: `${url} is in use.`, remedy: 'Unless the agent is running, give another "port".' }
      : {
          status: 'failed',
          message: `Cannot listen on ${url} (${errorCode(error) ?? 'no cause'}).`,
          remedy: 'Give a "host" that is an address of this machine, and a "port" above 1023.',
        };
  }
}

function checkCertificate({ tls }: ServerOptions, folder: string): Finding[] {
  const pem = tls && readCertificates('tls.certFile', resolve(folder, tls.certFile));
  const expiry = pem === undefined ? Infinity : Date.parse(new X509Certificate(pem).validTo);
  return expiry < Date.now()
    ? [{ status: 'failed', message: 'The certificate of tls.certFile has expired.', remedy: 'Renew it.' }]
    : [];
}

export async function diagnoseServer(options: ServerOptions, context: PartContext): Promise<Finding[]> {
  try {
    const { url } = new LocalServer(options, context);
    return [await checkAddress(options, url), ...checkCertificate(options, context.folder)];
  } catch (error) {
    const remedy = 'Correct the file or its path, which starts from the folder of the readers file.';
    return [{ status: 'failed', message: `${errorMessage(error)}.`, remedy }];
  }
}
