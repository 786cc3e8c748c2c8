import { type AuditEntry, parseLine } from './entries.js';
import { ExportDigest, type ExportEnd, isExportEnd } from './export-end.js';
import type { Problem } from './locate.js';
import type { AuditReport } from './report.js';
import { AuditVerifier } from './verifier.js';

/** The first line of a filtered export has this type. */
export const FILTER_TYPE = 'export.filter';

/** Judges an export: the log's entries, with a filter before them if there was one, and an end after them. */
export class ExportVerifier extends AuditVerifier {
  readonly #digest = new ExportDigest();
  #isStarted = false;
  #end?: { readonly value: ExportEnd; readonly line: number };
  #lineAfterEnd?: number;

  override finish(): AuditReport {
    const report = super.finish();
    const problems = [...report.problems, ...this.#problemsOfEnd(report)];
    const end = this.#end?.value;
    const isSigned = end !== undefined && this.signers.trusts(end);
    const sound = report.status === 'whole' && !isSigned ? 'unsigned-end' : report.status;
    const status = problems.length > 0 ? 'tampered' : sound;
    return { ...report, status, end: end && { time: end.time, signed: isSigned && status !== 'tampered' }, problems };
  }

  protected override noteEntry(entry: AuditEntry, digest: Buffer | undefined, line: number): void {
    this.#note(line);
    this.#digest.add(entry, digest);
  }

  protected override takeOther(text: string, line: number): boolean {
    const value = parseLine(text, 'The export') as { type?: unknown; filter?: unknown } | undefined;
    const isFirst = !this.#isStarted;
    this.#note(line);
    if (isExportEnd(value)) {
      this.#end ??= { value, line };
      return true;
    }
    if (isFirst && value?.type === FILTER_TYPE) {
      this.filter = value.filter ?? {};
      this.#digest.add(value);
      return true;
    }
    return false;
  }

  #note(line: number): void {
    this.#isStarted = true;
    this.#lineAfterEnd ??= this.#end && line;
  }

  #problemsOfEnd({ problems, last }: AuditReport): Problem[] {
    const seq = (last?.seq ?? 0) + 1;
    if (!this.#end) {
      return problems.some(({ kind }) => kind === 'cut-off') ? [] : [{ kind: 'no-end', seq, line: this.lines + 1 }];
    }
    // Any other problem is also a difference from the end, and says more.
    if (problems.length > 0 || (this.#lineAfterEnd === undefined && this.#digest.matches(this.#end.value))) {
      return [];
    }
    return [{ kind: 'end-differs', seq, line: this.#lineAfterEnd ?? this.#end.line }];
  }
}
