import { readFile, stat, writeFile } from 'node:fs/promises';
import { Terminals, type TerminalsStatus, importTerminalFiles, requestTerminalCertificate } from '#gateway/terminals';
import { FormatError, attempt, parseCvRequest } from '#pki';
import { errorCode } from '#runtime';
import { UsageError } from '../../exit.js';
import { renderTable, toTheSecond } from '../../render/table.js';
import { note, printable, renderJson } from '../../render/terminal.js';
import { parseTime } from '../verify/options.js';
import { readNamedFiles, withTerminalFolder } from './files.js';

export interface RequestFlags {
  readonly renew?: string | true;
  readonly issuer?: string;
  readonly out?: string;
  readonly json?: true;
}

export interface ImportFlags {
  readonly sectorId?: string;
  readonly json?: true;
}

export interface ListFlags {
  readonly at?: string;
  readonly json?: true;
}

/** An earlier request may be replaced. Any other file may be a key, or somebody's work. */
async function assertReplaceable(path: string): Promise<void> {
  const isFile = await stat(path).then(
    (status) => status.isFile() && status.size > 0,
    () => false,
  );
  if (
    isFile &&
    (await readFile(path).then(
      (bytes) => attempt(() => parseCvRequest(bytes)) instanceof FormatError,
      () => true,
    ))
  ) {
    throw new UsageError(printable(`${path} is there already, and is not a request`));
  }
}

async function writeCopy(out: string, der: Buffer, original: string): Promise<void> {
  try {
    await writeFile(out, der);
  } catch (cause) {
    throw new UsageError(printable(`cannot write ${out}: ${errorCode(cause) ?? ''}. The request is in ${original}`), {
      cause,
    });
  }
}

/** The request's path alone goes to standard output, so that a script can take it. */
export async function runRequest(
  holder: string | undefined,
  { renew, issuer, out, json }: RequestFlags,
): Promise<void> {
  if (out === '-' && json) {
    throw new UsageError('--json and --out - both need standard output');
  }
  const copy = out === '-' ? undefined : out;
  if (copy !== undefined) {
    await assertReplaceable(copy);
  }
  await withTerminalFolder(async (folder, token) => {
    const { der, ...report } = await requestTerminalCertificate(folder, { holder, renew, issuer, token });
    if (copy !== undefined) {
      await writeCopy(copy, der, report.path);
    }
    const text = json
      ? renderJson({ ...report, base64: der.toString('base64') })
      : `${printable(copy ?? report.path)}\n`;
    process.stdout.write(out === '-' ? der : text);
    report.warnings.forEach(note);
    const outer = report.outerSignatureBy === undefined ? '' : `, also signed by ${report.outerSignatureBy}`;
    note(
      `The request for ${report.holderReference} (${report.key}${outer}) is ready. Send it to the DV, and import the answer.`,
    );
  });
}

function parseSectorId(text: string | undefined): Buffer | undefined {
  const digits = text?.replace(/^\s*0x|[\s:-]/gi, '');
  if (digits !== undefined && !/^([0-9a-f]{2}){1,64}$/i.test(digits)) {
    throw new UsageError('--sector-id takes 1 to 64 bytes in hex');
  }
  return digits === undefined ? undefined : Buffer.from(digits, 'hex');
}

export async function runImport(paths: readonly string[], flags: ImportFlags): Promise<void> {
  const sectorId = parseSectorId(flags.sectorId);
  const files = await readNamedFiles(paths);
  await withTerminalFolder(async (folder, token) => {
    const report = await importTerminalFiles(folder, files, { token, sectorId });
    const rows = report.added.map(({ kind, holderReference = '-', file }) => [kind, holderReference, file]);
    if (flags.json) {
      process.stdout.write(renderJson(report));
    } else if (rows.length > 0) {
      process.stdout.write(renderTable(['ADDED', 'HOLDER', 'FILE'], rows));
    }
    report.warnings.forEach(note);
    note(`${rows.length} added to ${folder}${report.unchanged > 0 ? `, and ${report.unchanged} already there` : ''}.`);
  });
}

function renderStatus({ terminals, authorities, requests, problems }: TerminalsStatus): string {
  const table = (heading: string[], rows: string[][]): string[] =>
    rows.length > 0 ? [renderTable(heading, rows)] : [];
  return [
    ...table(
      ['TERMINAL', 'TYPE', 'STATE', 'EXPIRES', 'DV', 'CVCA', 'KEY'],
      terminals.map((t) => [t.holderReference, t.type, t.state, toTheSecond(t.expiresAt), t.dv, t.cvca, t.key]),
    ),
    ...table(
      ['AUTHORITY', 'TYPE', 'ROLE', 'ISSUER', 'FIRST DAY', 'LAST DAY'],
      authorities.map((a) => [
        a.holderReference,
        a.type,
        a.role,
        a.authorityReference,
        a.effectiveDate,
        a.expirationDate,
      ]),
    ),
    ...table(
      ['OPEN REQUEST', 'FILE'],
      requests.map(({ holderReference, file }) => [holderReference, file]),
    ),
    ...table(
      ['FILE', 'PROBLEM'],
      problems.map(({ file = '-', message }) => [file, message]),
    ),
  ].join('\n');
}

export async function runList(flags: ListFlags): Promise<void> {
  const at = parseTime(flags.at);
  await withTerminalFolder(async (folder, token) => {
    const terminals = await Terminals.open({ folder, token });
    await terminals.checkToken();
    const status = terminals.status(at);
    await terminals.close();
    const text = flags.json ? renderJson(status) : renderStatus(status);
    process.stdout.write(text);
    if (text === '') {
      note(`There is nothing in ${folder}. Start with \`idgate cvc import\` and the CVCA's certificate.`);
    }
  });
}
