import { userInfo } from 'node:os';
import { type TrustSnapshot, distrustedKeys } from '../trust/snapshot.js';
import type { AuditLog } from './log.js';
import { newAuditRecord } from './record.js';

/** Told of each snapshot that this process publishes. */
export interface TrustAudit {
  /** Rejects when the change could not be recorded, and so must not be made. */
  check(): Promise<void>;
  record(before: TrustSnapshot, after: TrustSnapshot, cause: 'update' | 'restore'): Promise<void>;
}

function account(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    return undefined; // A container can run under a user id that has no name.
  }
}

function difference(before: readonly string[], after: readonly string[]): { added: string[]; removed: string[] } {
  const [was, is] = [new Set(before), new Set(after)];
  return { added: [...is].filter((item) => !was.has(item)), removed: [...was].filter((item) => !is.has(item)) };
}

const anchorsOf = ({ material }: TrustSnapshot): string[] =>
  material.anchors.map(({ purpose, certificate }) => `${purpose}:${certificate.fingerprint}`);

function changedSources(before: TrustSnapshot, after: TrustSnapshot): object[] {
  return [...after.sources].flatMap(([name, { content }]) =>
    content?.digest === before.sources.get(name)?.content?.digest ? [] : [{ name, content: content?.digest ?? null }],
  );
}

/** Only the last snapshots are kept, so these records are what says, years later, which anchors a number stood for. */
export function auditTrustIn(log: AuditLog, prepare?: () => Promise<void>): TrustAudit {
  return {
    async check() {
      await prepare?.();
      await log.check();
    },
    async record(before, after, cause) {
      const change = {
        cause,
        account: account(),
        trustSnapshot: after.number,
        previousSnapshot: before.number,
        sources: changedSources(before, after),
        anchors: difference(anchorsOf(before), anchorsOf(after)),
        distrusted: difference(distrustedKeys(before), distrustedKeys(after)),
      };
      await log.append(newAuditRecord('trust.changed', change));
    },
  };
}
