import { entriesOf, readFolder } from '#gateway/terminals';
import {
  type CvCertificate,
  type CvFinding,
  type CvObject,
  FormatError,
  attempt,
  judgeCvObjects,
  readCvFile,
} from '#pki';
import { UsageError, VERDICT_EXIT } from '../../exit.js';
import { note, painter, printable, renderJson, wantsColor, wrap } from '../../render/terminal.js';
import { parseTime } from '../verify/options.js';
import { readNamedFiles, withTerminalFolder } from './files.js';

export interface VerifyFlags {
  readonly trust?: readonly string[];
  readonly at?: string;
  readonly json?: true;
}

const COLORS = { valid: 'green', invalid: 'red', indeterminate: 'yellow' } as const;

async function readObjects(paths: readonly string[]): Promise<CvObject[]> {
  return Object.entries(await readNamedFiles(paths)).flatMap(([path, bytes]) => {
    const objects = attempt(() => readCvFile(bytes));
    if (objects instanceof FormatError) {
      throw new UsageError(printable(`${path}: ${objects.message}`));
    }
    return objects;
  });
}

async function readTrusted(folder: string, paths: readonly string[] | undefined): Promise<CvCertificate[]> {
  const held = paths
    ? (await readObjects(paths)).filter((object) => object.kind === 'certificate')
    : entriesOf(
        'certificate',
        (await readFolder(folder)).flatMap(({ entries }) => entries),
      );
  return held.map(({ certificate }) => certificate);
}

function renderFinding({ verdict, message, reason, chain, rights, terminalType }: CvFinding): string {
  const details = [
    ...(chain ? [`chain: ${chain.join(' > ')}`] : []),
    ...(rights ? wrap(`rights (${terminalType ?? ''}): ${rights.join(', ') || 'none'}`, 76) : []),
  ];
  const head = `${painter(wantsColor())(verdict, 'bold', COLORS[verdict])}: ${printable(message)}${reason ? ` (${reason})` : ''}`;
  return `${[head, ...details.map((line) => `  ${printable(line)}`)].join('\n')}\n`;
}

export async function runVerify(paths: readonly string[], flags: VerifyFlags): Promise<void> {
  const at = parseTime(flags.at);
  const objects = await readObjects(paths);
  await withTerminalFolder(async (folder) => {
    const findings = judgeCvObjects(objects, await readTrusted(folder, flags.trust), at);
    if (findings.length === 0) {
      throw new UsageError('There is no certificate, request, description or sector key to verify');
    }
    const verdict = (['invalid', 'indeterminate'] as const).find((bad) =>
      findings.some((each) => each.verdict === bad),
    );
    process.stdout.write(
      flags.json ? renderJson({ verdict: verdict ?? 'valid', findings }) : findings.map(renderFinding).join(''),
    );
    if (!flags.trust && findings.some(({ reason }) => reason === 'unknown-issuer')) {
      note(`The CVCAs of ${folder} were trusted. Name others with --trust.`);
    }
    process.exitCode = VERDICT_EXIT[verdict ?? 'valid'];
  });
}
