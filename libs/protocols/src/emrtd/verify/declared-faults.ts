// What deviation and defect lists say about one document.
import type { DeclaredFault, DeclaredFaultKind } from '#pki';
import { isoDay } from '../mrz/dates.js';
import type { Mrz } from '../mrz/index.js';
import { trimFillers } from '../mrz/text.js';
import type { PassportCheckId } from './codes.js';
import type { Outcome } from './outcome.js';

export interface DocumentIdentity {
  readonly mrz: Pick<Mrz, 'documentCode' | 'documentNumber'> | undefined;
  /** The claimed time of signing and the day of issue, as far as they are known. */
  readonly dates: readonly Date[];
  /** EF.SOD lists DG12, which has the day of issue, and it is missing or altered. */
  readonly lacksDayOfIssue: boolean;
}

const indexes = new WeakMap<readonly string[], ReadonlySet<string>>();

/** One entry of Italy's deviation list names some 350,000 cards. */
function indexed(numbers: readonly string[]): ReadonlySet<string> {
  const index = indexes.get(numbers) ?? new Set(numbers.map(trimFillers));
  indexes.set(numbers, index);
  return index;
}

/** What is not known of a document does not take it out of an entry: a copy could then shed a declared fault. */
function covers(
  { kind, documentType, documentNumbers, issued }: DeclaredFault,
  { mrz, dates, lacksDayOfIssue }: DocumentIdentity,
): boolean {
  const isOfType = !mrz || documentType === undefined || mrz.documentCode.startsWith(trimFillers(documentType));
  const isNumbered = !mrz || documentNumbers === undefined || indexed(documentNumbers).has(mrz.documentNumber);
  const isInPeriod =
    issued === undefined ||
    dates.length === 0 ||
    (lacksDayOfIssue && kind.endsWith('key-compromised')) ||
    dates.map(isoDay).some((day) => isoDay(issued.first) <= day && day <= isoDay(issued.last));
  return isOfType && isNumbered && isInPeriod;
}

export class DeclaredFaults {
  private readonly faults: readonly DeclaredFault[];

  constructor(ofSigner: readonly DeclaredFault[], document: DocumentIdentity) {
    this.faults = ofSigner.filter((fault) => covers(fault, document));
  }

  find(kind: DeclaredFaultKind, dataGroup?: number): DeclaredFault | undefined {
    return this.faults.find(
      (fault) => fault.kind === kind && (dataGroup === undefined || fault.dataGroups?.includes(dataGroup)),
    );
  }

  /** Adds to a failure's message that the issuer knows of such a fault. The failure stands. */
  explain<Id extends PassportCheckId>(outcome: Outcome<Id>, ...kinds: DeclaredFaultKind[]): Outcome<Id> {
    const fault = kinds.map((kind) => this.find(kind)).find((found) => found !== undefined);
    return outcome.status === 'failed' && fault
      ? { ...outcome, message: `${outcome.message}. ${declaration(fault)}` }
      : outcome;
  }
}

/** Free text from a list is left out: it may name documents. */
export function declaration({ list, source, kind }: DeclaredFault): string {
  return `A ${list} list (${source}) declares ${kind} for such documents`;
}
