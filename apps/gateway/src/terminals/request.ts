// Makes a terminal's key pair, and the request for its certificate (TR-03110-3 §C.2).
import { generateKeyPair } from 'node:crypto';
import { join } from 'node:path';
import { promisify } from 'node:util';
import {
  type CvRequest,
  type PublicKey,
  type TerminalKey,
  cvKeyFinder,
  describeKey,
  encodeCvRequest,
  parseCvRequest,
} from '#pki';
import { findHolder, findIssuer, findRenewed } from './applicant.js';
import { type Entry, entriesOf, privateKeyEntry, tokenKeyEntry } from './entries.js';
import { TerminalError } from './errors.js';
import { type FolderFile, addEntry, prepareFolder, readFolder } from './folder.js';
import { Holdings } from './holdings.js';
import type { Token } from './token/token.js';

export interface RequestOptions {
  /** For a renewal, the next in sequence by default. */
  readonly holder?: string | undefined;
  /** The DV that is to sign, or its CVCA: a reference, with or without its sequence number. */
  readonly issuer?: string | undefined;
  /** The terminal that makes the outer signature, named in the same way. `true` if there is only one. */
  readonly renew?: string | true | undefined;
  /** Where the key is made. Without one, it is a file. */
  readonly token?: Token | undefined;
  readonly at?: Date;
}

export interface RequestReport {
  readonly holderReference: string;
  readonly authorityReference: string | undefined;
  readonly outerSignatureBy: string | undefined;
  readonly algorithm: string;
  readonly key: string;
  readonly path: string;
  readonly der: Buffer;
  readonly warnings: readonly string[];
}

async function generateKey(
  like: PublicKey,
  label: string,
  token: Token | undefined,
): Promise<{ entry: Entry; key: TerminalKey }> {
  if (token) {
    const reference = await token.generate(like, label);
    return { entry: tokenKeyEntry(reference), key: token.key(reference) };
  }
  const generate = promisify(generateKeyPair);
  const { privateKey } = await (like.type === 'ec'
    ? generate('ec', { namedCurve: like.curve.opensslName })
    : generate('rsa', { modulusLength: 8 * Math.ceil(like.bits / 8) }));
  const entry = privateKeyEntry(privateKey);
  return { entry, key: entry.key };
}

/** Those whose key is here. Asking twice gives the same one, so that a script that is run again leaves no second key. */
function heldRequests(
  files: readonly FolderFile[],
  { entries: all }: Holdings,
): { request: CvRequest; name: string }[] {
  const keyOf = cvKeyFinder([...entriesOf('private-key', all), ...entriesOf('token-key', all)]);
  return files
    .flatMap(({ name, entries }) => entriesOf('request', entries).map(({ request }) => ({ request, name })))
    .filter(({ request }) => keyOf(request.publicKey));
}

function reportOf(request: CvRequest, path: string, warnings: readonly string[]): RequestReport {
  const { holderReference, authorityReference, outer, publicKey, der } = request;
  const key = publicKey.key ? describeKey(publicKey.key) : 'unknown';
  const outerSignatureBy = outer?.authorityReference;
  return {
    holderReference,
    authorityReference,
    outerSignatureBy,
    algorithm: publicKey.algorithm.name,
    key,
    path,
    der,
    warnings,
  };
}

/** The key is on disk before the request is. Throws `TerminalError`. */
export async function requestTerminalCertificate(folder: string, options: RequestOptions): Promise<RequestReport> {
  const { token, at = new Date() } = options;
  const files = await readFolder(folder);
  const holdings = new Holdings(
    files.flatMap(({ entries }) => entries),
    token,
  );
  const renewed = options.renew === undefined ? undefined : findRenewed(holdings, options.renew, at);
  const issuer = findIssuer(holdings, options.issuer, renewed);
  const authorityReference = issuer.chat.role === 'cvca' ? undefined : issuer.holderReference;
  const signer = renewed?.terminal.certificate.holderReference;
  const warnings =
    renewed && at >= renewed.expiresAt ? [`${signer ?? ''} has expired, so the DV may refuse its outer signature`] : [];

  const requests = heldRequests(files, holdings);
  const others = requests.filter(
    ({ request }) => request.authorityReference !== authorityReference || request.outer?.authorityReference !== signer,
  );
  const holderReference = findHolder(
    holdings,
    options.holder,
    renewed,
    others.map(({ request }) => request.holderReference),
  );
  const open = requests.find(({ request }) => request.holderReference === holderReference);
  if (open) {
    const path = join(folder, open.name);
    if (others.includes(open)) {
      throw new TerminalError(
        'unusable',
        `${holderReference} has another open request. Give a new holder reference, or delete ${path}`,
      );
    }
    return reportOf(open.request, path, [
      ...warnings,
      `The request for ${holderReference} was made before, and is still open`,
    ]);
  }

  const { key: like, algorithm } = issuer.publicKey;
  if (!like) {
    throw new TerminalError('unusable', `The key of ${issuer.holderReference} cannot be used`);
  }
  await prepareFolder(folder);
  const { entry, key } = await generateKey(like, holderReference, token);
  await addEntry(folder, entry, holderReference);
  const der = await encodeCvRequest({ holderReference, authorityReference, key, algorithm, outer: renewed?.terminal });
  const request = parseCvRequest(der);
  const name = await addEntry(folder, { kind: 'request', der, request }, holderReference);
  return reportOf(request, join(folder, name), warnings);
}
