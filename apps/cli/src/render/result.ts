import type {
  Check,
  CheckStatus,
  MdocData,
  PassportData,
  Result,
  RetrievedMdocData,
  SignatureCardData,
  Verdict,
} from '#protocols';
import { summariseMdoc } from './mdoc.js';
import { summarisePassport } from './passport.js';
import { summariseSignature } from './signature.js';
import { type Paint, type Style, painter, printable, wantsColor, wrap } from './terminal.js';
import { treeLines } from './tree.js';

export interface RenderOptions {
  /** By default, when standard output is a terminal and `NO_COLOR` is not set. */
  readonly color?: boolean;
  /** Follows the verdict, in place of the kind of document. */
  readonly title?: string;
  /** Where lines wrap: by default at the terminal's edge. */
  readonly width?: number;
  /** `false` leaves out the holder's data. */
  readonly data?: boolean;
}

/** The colours of BSI TR-03135-1 §5.2. */
const VERDICT_STYLES: Record<Verdict, Style[]> = {
  valid: ['bold', 'green'],
  invalid: ['bold', 'red'],
  indeterminate: ['bold', 'yellow'],
  aborted: ['bold'],
};

const STATUS_STYLES: Record<CheckStatus, Style> = {
  passed: 'green',
  failed: 'red',
  indeterminate: 'yellow',
  skipped: 'dim',
};

const STATUS_WIDTH = 'indeterminate'.length;
const ID_WIDTH = 'device-authentication'.length;
const MESSAGE_COLUMN = 2 + STATUS_WIDTH + 2 + ID_WIDTH + 2;
const MIN_MESSAGE_WIDTH = 30;

function row(status: string, id: string, message: string, width: number): string[] {
  const [first = '', ...rest] = wrap(printable(message), Math.max(width - MESSAGE_COLUMN, MIN_MESSAGE_WIDTH));
  const head = `  ${status}  ${printable(id).padEnd(ID_WIDTH)}  ${first}`;
  return [head, ...rest.map((line) => ' '.repeat(MESSAGE_COLUMN) + line)];
}

function checkLines({ id, status, reason, message }: Check, paint: Paint, width: number): string[] {
  const painted = paint(status.padEnd(STATUS_WIDTH), STATUS_STYLES[status]);
  return row(painted, id, reason === undefined || status === 'skipped' ? message : `${message} [${reason}]`, width);
}

function summaryOf({ kind, verdict, data }: Result): object {
  if (kind === 'passport' && verdict !== 'aborted') {
    return summarisePassport(data as Partial<PassportData>);
  }
  if (kind === 'mdoc' && verdict !== 'aborted') {
    return summariseMdoc(data as Partial<MdocData>);
  }
  if (kind === 'signature-card' && verdict !== 'aborted') {
    return summariseSignature(data as Partial<SignatureCardData>);
  }
  return typeof data === 'object' && data !== null ? data : {};
}

function footer({ verifiedAt, profile, trustSnapshot, stats, data, serverRetrieval }: Result): string {
  const retrieval = (data as Partial<RetrievedMdocData> | null)?.retrieval;
  return [
    `at ${verifiedAt}`,
    `profile ${profile}`,
    ...(trustSnapshot === null ? [] : [`trust snapshot ${trustSnapshot}`]),
    ...(stats.apdus === 0 ? [] : [`${stats.apdus} APDUs in ${stats.roundTrips} round trips`]),
    ...(retrieval
      ? [`${retrieval.engagement} and ${retrieval.transport ?? 'unknown'} in ${stats.roundTrips} round trips`]
      : []),
    ...(serverRetrieval ? [`from the server of ${serverRetrieval.issuer} by ${serverRetrieval.method}`] : []),
    `${Math.round(stats.durationMs)} ms`,
  ].join(', ');
}

/** A result for a person to read: the verdict, the document, each check and each warning. It ends with a line end. */
export function renderResult(result: Result, options: RenderOptions = {}): string {
  const paint = painter(options.color ?? wantsColor());
  const width = options.width ?? ((process.stdout.isTTY && process.stdout.columns) || Infinity);
  const { verdict, reason, message, checks, warnings } = result;
  const warned = paint('warning'.padEnd(STATUS_WIDTH), 'yellow');
  const sections = [
    [`${paint(verdict.toUpperCase(), ...VERDICT_STYLES[verdict])}  ${printable(options.title ?? result.kind)}`],
    reason === undefined ? [] : wrap(printable(`${message ?? ''} [${reason}]`), width - 2).map((line) => `  ${line}`),
    options.data === false ? [] : treeLines(summaryOf(result), paint),
    [
      ...checks.flatMap((check) => checkLines(check, paint, width)),
      ...warnings.flatMap((warning) => row(warned, warning.code, warning.message, width)),
    ],
    [`  ${paint(printable(footer(result)), 'dim')}`],
  ];
  const filled = sections.filter((lines) => lines.length > 0);
  return `${filled.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}
