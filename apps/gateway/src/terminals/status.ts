// The terminals as plain JSON and as gauges.
import { type CvRole, type Right, type TerminalRoute, type TerminalType, cvDay, toHex } from '#pki';
import { type Sample, renderMetric } from '#runtime';
import { entriesOf } from './entries.js';
import type { FolderFile } from './folder.js';
import type { Holdings } from './holdings.js';
import { nameOf } from './references.js';

export interface TerminalStatus {
  readonly holderReference: string;
  readonly type: TerminalType;
  readonly state: 'valid' | 'expired' | 'not-yet-valid';
  /** The time in which the terminal's, the DV's and the CVCA's certificate are all valid. */
  readonly validFrom: string;
  readonly expiresAt: string;
  readonly dv: string;
  readonly cvca: string;
  /** Those from which a chip can be led to it, newest first. */
  readonly trustPoints: readonly string[];
  /** The effective authorization. */
  readonly rights: readonly Right[];
  readonly key: 'file' | 'token';
  readonly sectors: readonly { readonly hash: string; readonly hasKey: boolean; readonly id?: string | undefined }[];
}

export interface AuthorityStatus {
  readonly holderReference: string;
  readonly authorityReference: string;
  readonly type: TerminalType;
  readonly role: CvRole;
  readonly effectiveDate: string;
  readonly expirationDate: string;
}

export interface FileProblem {
  /** Absent if it is the folder's or the token's. */
  readonly file?: string;
  readonly message: string;
}

export interface TerminalsStatus {
  /** Newest first. */
  readonly terminals: readonly TerminalStatus[];
  readonly authorities: readonly AuthorityStatus[];
  /** The requests that no certificate has answered yet. */
  readonly requests: readonly { readonly holderReference: string; readonly file: string }[];
  readonly problems: readonly FileProblem[];
}

function terminalStatus(route: TerminalRoute, holdings: Holdings, at: Date): TerminalStatus {
  const { terminal, validFrom, expiresAt } = route;
  return {
    holderReference: terminal.certificate.holderReference,
    type: terminal.type,
    state: at >= expiresAt ? 'expired' : at < validFrom ? 'not-yet-valid' : 'valid',
    validFrom: validFrom.toISOString(),
    expiresAt: expiresAt.toISOString(),
    dv: route.dv.holderReference,
    cvca: route.cvca.holderReference,
    trustPoints: [...route.links.keys()],
    rights: terminal.rights.rights,
    key: holdings.isInToken(route.key) ? 'token' : 'file',
    sectors: terminal.sectors.map(({ hash, key, id }) => ({ hash: toHex(hash), hasKey: !!key, id: id && toHex(id) })),
  };
}

export function fileProblems(files: readonly FolderFile[], holdings: Holdings): FileProblem[] {
  return files.flatMap(({ name, entries, problem }) =>
    [problem, ...entriesOf('certificate', entries).map(({ certificate }) => holdings.problemOf(certificate))]
      .filter((message) => message !== undefined)
      .map((message) => ({ file: name, message })),
  );
}

export function statusOf(
  files: readonly FolderFile[],
  holdings: Holdings,
  at: Date,
): Omit<TerminalsStatus, 'problems'> {
  const { certificates } = holdings;
  const certified = new Set(certificates.map(({ publicKey }) => toHex(publicKey.value)));
  return {
    terminals: holdings.set.routes.map((route) => terminalStatus(route, holdings, at)),
    authorities: certificates
      .filter(({ chat }) => chat.role !== 'terminal')
      .map(({ holderReference, authorityReference, chat, effectiveDate, expirationDate }) => ({
        holderReference,
        authorityReference,
        type: chat.terminalType,
        role: chat.role,
        effectiveDate: cvDay(effectiveDate),
        expirationDate: cvDay(expirationDate),
      })),
    requests: files.flatMap(({ name, entries }) =>
      entriesOf('request', entries)
        .filter(({ request }) => !certified.has(toHex(request.publicKey.value)))
        .map(({ request }) => ({ holderReference: request.holderReference, file: name })),
    ),
  };
}

/** A series for each terminal of each CVCA, named without sequence numbers, so that a renewal moves the same one on. */
export function terminalMetrics({ terminals, problems }: TerminalsStatus): string {
  const latest = new Map<string, Sample>();
  for (const { type, cvca, holderReference, state, expiresAt } of terminals) {
    const labels = { type, cvca: nameOf(cvca), terminal: nameOf(holderReference) };
    const series = JSON.stringify(labels);
    const seconds = state === 'not-yet-valid' ? 0 : Date.parse(expiresAt) / 1000;
    latest.set(series, [labels, Math.max(seconds, latest.get(series)?.[1] ?? 0)]);
  }
  return (
    renderMetric('idgate_terminal_expiry_timestamp_seconds', "When a terminal's last valid chain expires", [
      ...latest.values(),
    ]) + renderMetric('idgate_terminal_problems', 'Problems with terminal files and the key token', problems.length)
  );
}
