import { existsSync } from 'node:fs';
import {
  type AnchorPurpose,
  FormatError,
  type TrustItem,
  type TrustMaterial,
  type TrustProblem,
  type TrustReading,
  admitTrust,
  describeProblem,
  trustMaterialOf,
  withDeltasJoined,
} from '#pki';
import { readTrustPath } from '#trust-sync/files';
import { UsageError } from './exit.js';
import { reading } from './input-files.js';
import { printable } from './render/terminal.js';

/** Of one path. A PKD download can have hundreds. */
const MAX_WARNINGS = 10;
/** ISO 18013-5 Table B.3 */
const MDL_SIGNER_PURPOSE = '1.0.18013.5.1.2';

export interface TrustFileOptions {
  readonly at: Date;
  readonly warn: (message: string) => void;
  /** The purpose of a bare root that shows none: what the command is about to verify. */
  readonly assume?: AnchorPurpose;
}

/** `csca:root.pem` states the purpose of the bare roots in a file or folder. */
function splitPurpose(argument: string): { path: string; purpose?: AnchorPurpose } {
  const [, purpose, path] = /^(csca|iaca|reader-ca|signature-ca):(.+)$/is.exec(argument) ?? [];
  return path === undefined || existsSync(argument)
    ? { path: argument }
    : { path, purpose: purpose?.toLowerCase() as AnchorPurpose };
}

async function read(path: string): Promise<TrustReading> {
  try {
    return await reading(path, () => readTrustPath(path));
  } catch (error) {
    throw error instanceof FormatError
      ? new UsageError(printable(`${path}: ${error.message}`), { cause: error })
      : error;
  }
}

function explain(path: string, problem: TrustProblem): string {
  const hint = problem.code === 'unknown-purpose' ? `, as csca:${path} or iaca:${path} or signature-ca:${path}` : '';
  return `${path}: ${describeProblem(problem)}${hint}`;
}

function isLicenceSigner({ signer, pkd }: TrustItem): boolean {
  return !pkd && (signer?.extensions.extendedKeyUsage?.includes(MDL_SIGNER_PURPOSE) ?? false);
}

/** Some test issuers publish their signer alone. With its IACA at hand it stays a signer, so that CRLs reach it. */
function withLoneSigners(items: readonly TrustItem[], { anchors }: TrustMaterial): TrustItem[] {
  return items.map((item) => {
    const certificate = isLicenceSigner(item) ? item.signer : undefined;
    const isAlone = certificate && !anchors.some((anchor) => anchor.certificate.subject.key === certificate.issuer.key);
    return isAlone ? { ...item, anchors: [{ certificate, purpose: 'iaca' }] } : item;
  });
}

interface Named {
  readonly argument: string;
  readonly path: string;
  readonly purpose?: AnchorPurpose;
  readonly reading: TrustReading;
}

function loadOne({ path, purpose, ...file }: Named, { at, warn, assume }: TrustFileOptions): readonly TrustItem[] {
  const { items, problems } = admitTrust(file.reading, { at, vouched: 'everything', purpose, assume });
  const signsLicences = assume === 'iaca' && items.every((item) => item.signer === undefined || isLicenceSigner(item));
  const messages = problems
    .filter(({ code }) => code !== 'not-an-anchor' || !signsLicences)
    .toSorted((a, b) => Number(b.refused) - Number(a.refused))
    .map((each) => explain(path, each));
  if (items.length === 0 && messages[0] !== undefined) {
    throw new UsageError(printable(messages[0]));
  }
  if (items.length === 0) {
    warn(`${path} holds no trust data`);
  }
  for (const message of messages.slice(0, MAX_WARNINGS)) {
    warn(message);
  }
  if (messages.length > MAX_WARNINGS) {
    warn(`${path}: ${messages.length - MAX_WARNINGS} more remarks`);
  }
  return items;
}

/**
 * What `--trust` takes. Naming a file is the user's decision to trust it, but a list must still be as its signer made
 * it. A path of which nothing can be used is an error; anything else that is left out is a warning.
 */
export async function loadTrustFiles(paths: readonly string[], options: TrustFileOptions): Promise<TrustMaterial> {
  const files: Named[] = [];
  for (const argument of paths) {
    const named = splitPurpose(argument);
    files.push({ ...named, argument, reading: await read(named.path) });
  }
  const sources = withDeltasJoined(files).map((file) => [file.argument, loadOne(file, options)] as const);
  const material = trustMaterialOf(sources);
  return options.assume === 'iaca'
    ? trustMaterialOf(sources.map(([path, items]) => [path, withLoneSigners(items, material)]))
    : material;
}
