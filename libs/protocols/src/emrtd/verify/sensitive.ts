// What a result says of the data that was asked for behind terminal authentication.
import type { AcceptedTerminal, SensitiveEvidence } from '../evidence.js';
import { type Lds2Fields, examineLds2 } from '../lds2/examine.js';
import type { Mrz } from '../mrz/index.js';
import type { NotRead, SensitiveData } from '../reading/sensitive/requests.js';
import type { PassportOptions } from './options.js';
import { type PassportWarning, warning } from './outcome.js';

export interface ExtendedAccess {
  /** Absent when the chip accepted no terminal. */
  readonly terminal?: AcceptedTerminal;
  /** For each thing that was asked for. Whether what was read is genuine is said elsewhere. */
  readonly requested: Partial<
    Record<SensitiveData, { readonly status: 'read' } | ({ readonly status: 'not-read' } & NotRead)>
  >;
}

export interface SensitiveFields extends Lds2Fields {
  /** Only when a live reading asked for such data. */
  readonly extendedAccess?: ExtendedAccess;
}

export function examineSensitive(
  { terminal, requested, lds2 }: SensitiveEvidence,
  holder: Pick<Mrz, 'documentNumber'> | undefined,
  options: PassportOptions,
): { data: SensitiveFields; warnings: PassportWarning[] } {
  const statuses = [...requested].map(([name, outcome]) => {
    return [name, outcome === 'read' ? { status: 'read' } : { status: 'not-read', ...outcome }] as const;
  });
  const { fields, inDoubt } = examineLds2(lds2, { ...options, documentNumber: holder?.documentNumber });
  return {
    data: { extendedAccess: { ...(terminal && { terminal }), requested: Object.fromEntries(statuses) }, ...fields },
    // Warnings go to the audit log, so they say nothing of how many records there are, or whose.
    warnings: inDoubt.map((name) => warning('record-not-verified', `Not everything in ${name} is verified`)),
  };
}
