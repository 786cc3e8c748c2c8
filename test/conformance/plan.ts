// A test plan as data.
import type { TrustStore } from '#pki';
import type { VirtualCard } from '#reader-agent';

/** A document at a reader, and what the gateway is asked to do with it. */
export interface Setup {
  /** Called once for each profile. */
  card(): VirtualCard;
  /** The body of `POST /v1/sessions`, without the reader and the profile. */
  readonly request: object;
  readonly trust: TrustStore;
  /** The answers to the session's prompts, in turn. `null` declines. */
  readonly secrets?: readonly (string | null)[];
}

export interface Expectation {
  /**
   * Absent where the procedure must succeed, with the verdict `valid`. Else why it must not: `check-id:reason` of a
   * check that failed or stayed undecided, or `aborted:reason`.
   */
  readonly fails?: string;
  /** What the message of that check or abort must say. */
  readonly says?: RegExp;
  /** A finding that is no part of the case, and that may keep a procedure that succeeds from being `valid`. */
  readonly despite?: string;
  /** The code of a warning that must be there. */
  readonly warns?: string;
  /** Throws unless the result, and what the card was sent, are as they should be. */
  readonly shows?: (result, card) => void;
}

/** One presentation, made under each profile. */
export interface Trial {
  /** Tells the trials of a case apart. */
  readonly name?: string;
  setUp(): Setup | Promise<Setup>;
  /** What the plan asks for. */
  readonly expect: Expectation;
  /** What the default profile does instead, and the issued document that needs it. */
  readonly byDefault?: Expectation & { readonly because: string };
}

export type Case = { readonly id: string; readonly title: string } & (
  { readonly trials: readonly Trial[] } | { readonly notApplicable: string }
);

export interface Unit {
  readonly name: string;
  readonly title: string;
  readonly cases: readonly Case[];
}

export interface Plan {
  readonly name: string;
  readonly units: readonly Unit[];
  /** What the gateway's terminal folder holds, by file name. */
  terminalFiles?(): Record<string, Buffer> | Promise<Record<string, Buffer>>;
  /** Further `IDGATE_*` settings. */
  readonly settings?: Readonly<Record<string, string>>;
}

/** A case's number in its unit, its title, and then its trials or the reason why it does not apply. */
export type Row = readonly [number: number, title: string, ...rest: Trial[] | [notApplicable: string]];

/** Throws unless the rows are the cases 1 to `count`, each once, so that none can go missing unnoticed. */
export function unit(name: string, title: string, count: number, rows: readonly Row[]): Unit {
  const sorted = rows.toSorted(([a], [b]) => a - b);
  if (sorted.length !== count || sorted.some((row, index) => row[0] !== index + 1 || row.length < 3)) {
    throw new Error(`${name} must have the cases 1 to ${count}, each with a trial or a reason`);
  }
  const cases = sorted.map(([number, title, ...rest]) => ({
    id: `${name}_${String(number).padStart(2, '0')}`,
    title,
    ...(typeof rest[0] === 'string' ? { notApplicable: rest[0] } : { trials: rest as Trial[] }),
  }));
  return { name, title, cases };
}
