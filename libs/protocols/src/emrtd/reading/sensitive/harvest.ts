import type { Lds2Application } from '#pki';
import type { FileOutcome } from '../../../iso7816/file-reader.js';
import type { AcceptedTerminal, Lds2Evidence, PassportEvidence } from '../../evidence.js';
import { listed } from '../../verify/outcome.js';
import type { ReadingWarning } from '../warnings.js';
import type { NotRead, SensitiveData } from './requests.js';

/** What has become so far of each thing that was asked for. */
export class Harvest {
  readonly groups = new Map<number, FileOutcome>();
  readonly lds2 = new Map<Lds2Application, Lds2Evidence>();
  readonly warnings: ReadingWarning[] = [];
  terminal: AcceptedTerminal | undefined;
  readonly #outcomes = new Map<SensitiveData, 'read' | NotRead>();

  constructor(private readonly names: readonly SensitiveData[]) {}

  get pending(): SensitiveData[] {
    return this.names.filter((name) => !this.#outcomes.has(name));
  }

  /** The first outcome of each stands. */
  settle(names: readonly SensitiveData[], outcome: 'read' | NotRead): void {
    for (const name of this.pending.filter((each) => names.includes(each))) {
      this.#outcomes.set(name, outcome);
    }
  }

  addTo({ files, chip }: Required<PassportEvidence>): PassportEvidence {
    const dataGroups = new Map(files.dataGroups);
    const unread = new Map(chip.unread);
    for (const [number, outcome] of this.groups) {
      if (outcome.state === 'read') {
        dataGroups.set(number, outcome.bytes);
        unread.delete(number);
      } else {
        unread.set(number, outcome.state === 'absent' ? 'absent' : 'denied');
      }
    }
    const warnings = [...chip.warnings, ...this.warnings, ...this.#notReadWarnings()];
    const inOrder = [...this.#outcomes].sort(([a], [b]) => this.names.indexOf(a) - this.names.indexOf(b));
    const sensitive = { requested: new Map(inOrder), terminal: this.terminal, lds2: this.lds2 };
    return { files: { ...files, dataGroups }, chip: { ...chip, unread, warnings, sensitive } };
  }

  /** One for each cause. */
  #notReadWarnings(): ReadingWarning[] {
    const causes = new Set([...this.#outcomes.values()].filter((outcome) => outcome !== 'read'));
    return [...causes].map((cause) => {
      const names = this.names.filter((name) => this.#outcomes.get(name) === cause);
      return { code: cause.reason, message: `Not read: ${listed(names)}, because ${cause.message}` };
    });
  }
}
