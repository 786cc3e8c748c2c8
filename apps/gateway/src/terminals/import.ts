// Adds files to the terminal folder: all of them, or none.
import {
  type CvCertificate,
  FormatError,
  attempt,
  cvDay,
  cvExpiresAt,
  cvIdentity,
  isSameCvKey,
  verifyCvSignature,
} from '#pki';
import { type Entry, entriesOf, entryId, readEntries, tokenKeyEntry } from './entries.js';
import { TerminalError } from './errors.js';
import { addEntry, prepareFolder, readFolder } from './folder.js';
import { Holdings } from './holdings.js';
import type { Token } from './token/token.js';

export interface ImportOptions {
  readonly token?: Token | undefined;
  /** What block lists call the sector whose key is among the files. */
  readonly sectorId?: Buffer | undefined;
  readonly at?: Date;
}

export interface ImportReport {
  readonly added: readonly { readonly kind: Entry['kind']; readonly holderReference?: string; readonly file: string }[];
  /** How many objects the folder already had. */
  readonly unchanged: number;
  readonly warnings: readonly string[];
}

function readAll(files: Readonly<Record<string, Buffer>>): Entry[] {
  return Object.entries(files).flatMap(([name, bytes]) => {
    const entries = attempt(() => readEntries(bytes));
    if (entries instanceof FormatError) {
      throw new TerminalError('unusable', `${name}: ${entries.message}. Nothing was imported`);
    }
    return entries;
  });
}

function sectorIdEntries(given: readonly Entry[], id: Buffer | undefined): Entry[] {
  const [key, other] = entriesOf('sector-key', given);
  if (id && (!key || other)) {
    throw new TerminalError('unusable', 'A sector id goes with exactly one sector key among the files');
  }
  return id && key ? [{ kind: 'sector-id', id, sectorKey: key.der }] : [];
}

const certificatesOf = (entries: readonly Entry[]): CvCertificate[] =>
  entriesOf('certificate', entries).map(({ certificate }) => certificate);

/** A key that another tool made in the token is found by its public part. */
async function adoptTokenKeys(given: readonly Entry[], holdings: Holdings, token: Token | undefined): Promise<Entry[]> {
  const keyless = certificatesOf(given).filter((certificate) => holdings.lacksKey(certificate));
  const inToken = token && keyless.length > 0 ? (await token.list()).map(tokenKeyEntry) : [];
  return inToken.filter((key) => keyless.some(({ publicKey }) => isSameCvKey(publicKey, key.publicKey)));
}

/** A link whose predecessor is missing cannot be verified. It is taken if another certificate bears out its key. */
function unverifiedLinks(
  certificates: readonly CvCertificate[],
  { set }: Holdings,
): { link: CvCertificate; borneOut: boolean }[] {
  const { nodes } = set.hierarchy;
  const wanted = new Set(
    certificates.filter((each) => each.authorityReference !== each.holderReference).map(cvIdentity),
  );
  return nodes
    .filter(({ certificate, issuers }) => issuers.length === 0 && wanted.has(cvIdentity(certificate)))
    .map((node) => ({
      link: node.certificate,
      borneOut: nodes.some(
        ({ certificate, issuers }) =>
          issuers.includes(node) ||
          (certificate.authorityReference === node.certificate.holderReference &&
            certificate.publicKey.value.equals(node.certificate.publicKey.value)),
      ),
    }));
}

/** A chip names its trust point by reference alone, so one reference must mean one key. */
function isAmbiguous({ chat, holderReference, publicKey }: CvCertificate, all: readonly CvCertificate[]): boolean {
  const namesakes = all.filter(
    (other) => other.holderReference === holderReference && other.chat.terminalType === chat.terminalType,
  );
  return chat.role === 'cvca' && namesakes.some((other) => !other.publicKey.value.equals(publicKey.value));
}

function chainRefusals(given: readonly CvCertificate[], before: Holdings, after: Holdings): string[] {
  const displaced = before.certificates.filter((each) => !before.problemOf(each) && after.problemOf(each));
  return [
    ...given.flatMap((certificate) => after.problemOf(certificate) ?? []),
    ...unverifiedLinks(given, after)
      .filter(({ borneOut }) => !borneOut)
      .map(({ link }) => `${link.holderReference} needs the certificate of its issuer, ${link.authorityReference}`),
    ...given
      .filter((certificate) => !after.problemOf(certificate) && isAmbiguous(certificate, after.certificates))
      .map(({ holderReference }) => `${holderReference} is also the reference of another CVCA key`),
    ...displaced.map(({ holderReference }) => `${holderReference}, which is in the folder, would no longer verify`),
  ];
}

/** A test PKI keeps its authorities' keys beside their certificates. They have no place on a gateway. */
function authorityKeyRefusals(fresh: readonly Entry[], after: Holdings): string[] {
  return entriesOf('private-key', fresh)
    .flatMap((key) => (after.uses(key) ? [] : (holderOf(key, after) ?? [])))
    .map((holder) => `The private key of ${holder} is an authority's, not a terminal's`);
}

/** A key file states its public key, and a token's reference too. Only a signature shows that they are right. */
async function keyRefusals(before: Holdings, after: Holdings): Promise<string[]> {
  const known = new Set(before.set.routes.map(({ terminal }) => cvIdentity(terminal.certificate)));
  const data = Buffer.from('idgate key check');
  const refusals: string[] = [];
  for (const { terminal } of after.set.routes.filter((route) => !known.has(cvIdentity(route.terminal.certificate)))) {
    const { publicKey, holderReference } = terminal.certificate;
    if (!verifyCvSignature(publicKey, data, await terminal.sign(data))) {
      refusals.push(`${holderReference} has a private key that is damaged`);
    }
  }
  return refusals;
}

function warningsOf(added: readonly Entry[], after: Holdings, at: Date): string[] {
  const certificates = certificatesOf(added);
  const identities = new Set(certificates.map(cvIdentity));
  const terminals = after.set.routes
    .map(({ terminal }) => terminal)
    .filter((each) => identities.has(cvIdentity(each.certificate)));
  return [
    ...certificates
      .filter((certificate) => certificate.chat.role !== 'cvca' && at >= cvExpiresAt(certificate))
      .map((each) => `${each.holderReference} expired after ${cvDay(each.expirationDate)}`),
    ...certificates
      .filter(({ effectiveDate }) => at < effectiveDate)
      .map((each) => `${each.holderReference} is not valid before ${cvDay(each.effectiveDate)}`),
    ...unverifiedLinks(certificates, after).map(
      ({ link }) =>
        `The signature of ${link.holderReference} was not verified, since ${link.authorityReference} is not here`,
    ),
    ...terminals
      .filter(({ sectors }) => sectors.some(({ key }) => !key))
      .map(({ certificate }) => `${certificate.holderReference} names a sector whose public key is not here`),
    ...added
      .filter((entry) => !after.uses(entry))
      .map(({ kind }) => `A ${kind.replace('-', ' ')} belongs to no terminal certificate yet`),
  ];
}

function holderOf(entry: Entry, { certificates }: Holdings): string | undefined {
  if (entry.kind === 'private-key' || entry.kind === 'token-key') {
    return certificates.find(({ publicKey }) => isSameCvKey(publicKey, entry.publicKey))?.holderReference;
  }
  return entry.kind === 'certificate' ? entry.certificate.holderReference : undefined;
}

/** A gateway that looks, or a crash that comes, halfway through finds no terminal that lacks a part. */
function writingOrder(entry: Entry): number {
  if (entry.kind !== 'certificate') {
    return 0;
  }
  const { role } = entry.certificate.chat;
  return role === 'cvca' ? 1 : role === 'terminal' ? 3 : 2;
}

/** `files` are by name, in any order and encoding. Requests among them are passed over. Throws `TerminalError`. */
export async function importTerminalFiles(
  folder: string,
  files: Readonly<Record<string, Buffer>>,
  { token, sectorId, at = new Date() }: ImportOptions = {},
): Promise<ImportReport> {
  const read = readAll(files).filter(({ kind }) => kind !== 'request');
  if (read.length === 0) {
    throw new TerminalError('unusable', 'There is no certificate or key to import. A request goes to the DV');
  }
  const held = (await readFolder(folder)).flatMap(({ entries }) => entries);
  const heldIds = new Set(held.map(entryId));
  const given = [
    ...new Map([...read, ...sectorIdEntries(read, sectorId)].map((entry) => [entryId(entry), entry])).values(),
  ];
  const fresh = given.filter((entry) => !heldIds.has(entryId(entry)));
  const adopted = await adoptTokenKeys(given, new Holdings([...held, ...fresh], token), token);
  const additions = [...fresh, ...adopted].sort((a, b) => writingOrder(a) - writingOrder(b));

  const [before, after] = [new Holdings(held, token), new Holdings([...held, ...additions], token)];
  const renamed = entriesOf('sector-id', fresh).filter(({ sectorKey }) =>
    entriesOf('sector-id', held).some((other) => other.sectorKey.equals(sectorKey)),
  );
  const refusals = [
    ...chainRefusals(certificatesOf(given), before, after),
    ...authorityKeyRefusals(fresh, after),
    ...renamed.map(() => 'The sector has another id already: delete its .sector-id.json file first'),
    ...(await keyRefusals(before, after)),
  ];
  if (refusals.length > 0) {
    throw new TerminalError('refused', `${[...new Set(refusals)].join('. ')}. Nothing was imported`);
  }

  await prepareFolder(folder);
  const added = [];
  for (const entry of additions) {
    const holderReference = holderOf(entry, after);
    const file = await addEntry(folder, entry, holderReference ?? entry.kind);
    added.push({ kind: entry.kind, ...(holderReference !== undefined && { holderReference }), file });
  }
  return { added, unchanged: given.length - fresh.length, warnings: [...new Set(warningsOf(additions, after, at))] };
}
