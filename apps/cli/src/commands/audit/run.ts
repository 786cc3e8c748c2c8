import { createReadStream, existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { FormatError } from '#pki';
import { type Config, errorCode } from '#runtime';
import {
  type AuditFilter,
  type AuditKeys,
  type AuditLog,
  type AuditReport,
  AuditVerifier,
  ExportVerifier,
  auditKeyPem,
  exportAudit,
  exportLines,
  newAuditRecord,
  openAuditKeys,
  openAuditLog,
  parseAuditKeys,
  parseCheckpoints,
} from '#store';
import { Exit, UsageError, VERDICT_EXIT } from '../../exit.js';
import { MIB, readLimited, reading } from '../../input-files.js';
import { note, printable, renderJson } from '../../render/terminal.js';
import { renderReport } from './render.js';
import { explained, readConfig, withStores } from '../../services.js';
import { parseTime } from '../verify/options.js';

export interface ExportFlags {
  readonly from?: string;
  readonly to?: string;
  readonly reader?: readonly string[];
  readonly verdict?: readonly string[];
  readonly document?: string;
  readonly csv?: true;
}

export interface VerifyFlags {
  readonly key?: readonly string[];
  readonly checkpoint?: readonly string[];
  readonly json?: true;
}

const STATUS_EXIT = {
  whole: Exit.Valid,
  tampered: Exit.Invalid,
  filtered: Exit.Undecided,
  'unsigned-end': Exit.Undecided,
} as const;

/** Reading must never set up a new store, whose empty log and fresh key would only mislead. */
function existingStore(): Config {
  const config = readConfig();
  if (!config.redisUrl && !existsSync(config.dataDir)) {
    throw new UsageError(
      `There is no data folder at ${config.dataDir}. Set IDGATE_DATA_DIR or IDGATE_REDIS_URL as for the gateway`,
    );
  }
  return config;
}

async function withLog<T>(work: (log: Pick<AuditLog, 'lines'>) => Promise<T>): Promise<T> {
  const log = await openAuditLog(existingStore());
  try {
    return await work(log);
  } catch (error) {
    throw explained(error);
  } finally {
    log.close();
  }
}

async function ownKeys(remedy = ''): Promise<AuditKeys> {
  const config = readConfig();
  const keys = await openAuditKeys(config);
  if (!keys) {
    throw new UsageError(
      `There is no secret in ${config.dataDir}. Set IDGATE_DATA_DIR or IDGATE_SECRET as for the gateway${remedy}`,
    );
  }
  return keys;
}

const listed = (values: readonly string[] | undefined): string[] | undefined =>
  values?.flatMap((value) => value.split(',')).map((value) => value.trim());

function pseudonymsOf(document: string): Promise<string[]> {
  existingStore();
  return withStores(async ({ audit }) => {
    const pseudonyms = audit.keys?.pseudonyms(document) ?? [];
    if (pseudonyms.length === 0) {
      throw new UsageError('--document takes a document number');
    }
    await audit.append(newAuditRecord('audit.searched', {}));
    return pseudonyms;
  });
}

async function filterOf(flags: ExportFlags): Promise<AuditFilter> {
  const from = flags.from === undefined ? undefined : parseTime(flags.from, '--from');
  const to = flags.to === undefined ? undefined : parseTime(flags.to, '--to');
  if (from && to && from >= to) {
    throw new UsageError('--to must be later than --from. It is not included, and a date means the start of that day');
  }
  const verdicts = listed(flags.verdict)?.map((verdict) => verdict.toLowerCase());
  if (verdicts?.some((verdict) => !Object.hasOwn(VERDICT_EXIT, verdict))) {
    throw new UsageError(`--verdict takes one of: ${Object.keys(VERDICT_EXIT).join(', ')}`);
  }
  const pseudonyms = flags.document === undefined ? undefined : await pseudonymsOf(flags.document);
  return { from, to, readerIds: listed(flags.reader), verdicts, pseudonyms };
}

export async function printExport(flags: ExportFlags): Promise<void> {
  const filter = await filterOf(flags);
  if (filter.pseudonyms) {
    note('Only sessions whose profile was in IDGATE_AUDIT_PSEUDONYM_PROFILES can be found by document.');
  }
  const onDamaged = (position: number): void => {
    note(`Line ${position} of the audit log is damaged. \`idgate audit verify\` says more.`);
  };
  await withLog(async (log) => {
    const keys = await openAuditKeys(readConfig());
    if (!keys && !flags.csv) {
      note('There is no secret, so the end of this export is not signed. Set IDGATE_SECRET as for the gateway.');
    }
    const pieces = exportAudit(log.lines(), { filter, format: flags.csv ? 'csv' : 'jsonl', keys, onDamaged });
    await pipeline(pieces, process.stdout, { end: false }).catch((error: unknown) => {
      if (errorCode(error) !== 'EPIPE') {
        throw error;
      }
    });
  });
}

/** Says which input it was that could not be read. */
async function naming<T>(name: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof FormatError ? new UsageError(printable(`cannot use ${name}: ${error.message}`)) : error;
  }
}

async function readAll<T>(paths: readonly string[], limit: number, parse: (bytes: Buffer) => T[]): Promise<T[]> {
  const each = paths.map((path) => naming(path, async () => parse(await readLimited(path, limit))));
  return (await Promise.all(each)).flat();
}

function judge(file: string | undefined, verifier: AuditVerifier): Promise<AuditReport> {
  if (file === undefined) {
    return withLog(async (log) => {
      for await (const line of log.lines()) {
        verifier.add(line);
      }
      return verifier.finish();
    });
  }
  return reading(file, async () => {
    for await (const lines of exportLines(file === '-' ? process.stdin : createReadStream(file))) {
      lines.forEach((line) => {
        verifier.add(line);
      });
    }
    return verifier.finish();
  });
}

/** The data folder's own file is the log itself, which has no closing line. */
function isExport(file: string | undefined): boolean {
  const own = join(readConfig().dataDir, 'audit.jsonl');
  return file !== undefined && !(existsSync(file) && existsSync(own) && realpathSync(file) === realpathSync(own));
}

export async function verifyAudit(file: string | undefined, flags: VerifyFlags): Promise<void> {
  const keys = flags.key
    ? await readAll(flags.key, MIB, parseAuditKeys)
    : (await ownKeys(', or give the public key with --key')).publicKeys;
  const kept = await readAll(flags.checkpoint ?? [], 64 * MIB, parseCheckpoints);
  const verifier = isExport(file) ? new ExportVerifier(keys, kept) : new AuditVerifier(keys, kept);
  const report = await naming(file ?? 'the audit log', () => judge(file, verifier));
  process.stdout.write(flags.json ? renderJson(report) : renderReport(report));
  process.exitCode = STATUS_EXIT[report.status];
}

export async function printKeys({ json }: { json?: true }): Promise<void> {
  const keys = (await ownKeys()).publicKeys.map((key) => ({ key, pem: auditKeyPem(key) }));
  process.stdout.write(json ? renderJson({ keys }) : keys.map(({ pem }) => pem).join(''));
}

export function printCheckpoint(): Promise<void> {
  existingStore();
  return withStores(async ({ audit }) => {
    await audit.checkpoint();
    const { checkpoint } = await audit.head();
    if (!checkpoint) {
      throw new UsageError('The audit log is empty');
    }
    process.stdout.write(`${JSON.stringify(checkpoint)}\n`);
  });
}
