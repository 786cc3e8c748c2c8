// What is read once the terminal is authenticated. Each reading keeps what it has when secure messaging restarts.
import type { Chat, Lds2Application } from '#pki';
import { MAX_EXTENDED_LE, Status, statusText } from '../../../iso7816/apdu.js';
import { type Card, type Reply, successData } from '../../../iso7816/card.js';
import { selectFile } from '../../../iso7816/commands.js';
import type { CardFile, FileOutcome, FileReader } from '../../../iso7816/file-reader.js';
import { LDS1_AID } from '../../access/chip-access.js';
import { BIOMETRICS_FILES, LDS2_APPLICATIONS } from '../../lds2/applications.js';
import { dataGroupFile } from '../files.js';
import type { Harvest } from './harvest.js';
import {
  type NotRead,
  SENSITIVE_GROUPS,
  type SensitiveData,
  type SensitiveGroup,
  readableBiometrics,
} from './requests.js';

export interface Reading {
  readonly names: readonly SensitiveData[];
  readonly directory: Buffer;
  queueRound(): void;
  /** Hands over what is finished. */
  deliver(harvest: Harvest): void;
}

/** ICAO 9303-10 §5.1.2. */
const MAX_RECORDS = 254;
/** Twice the longest that the layouts allow: a certificate of 900 bytes. */
const MAX_RECORD_BYTES = 2048;
/** The count of records is not asked for. So a round reads ahead by this many at first, and by four times what it has. */
const FIRST_RECORDS = 6;
/** A command that ends secure messaging this often in a row will do so every time. */
const MAX_BREAKS = 3;
const NO_SUCH_FILE: readonly number[] = [Status.FileNotFound, Status.FileInvalidated, Status.SecurityNotSatisfied];

export const readFailure = (message: string): NotRead => ({ reason: 'sensitive-read-failed', message });

const alwaysBreaks = (command: string, { status }: Reply): NotRead =>
  readFailure(`the chip ends secure messaging at ${command}, with ${statusText(status)}`);

function failureOf({ name }: CardFile, outcome: FileOutcome): NotRead | undefined {
  switch (outcome.state) {
    case 'read':
      return undefined;
    case 'absent':
      return readFailure(`the chip has no ${name}`);
    case 'denied':
      return { reason: 'terminal-right-missing', message: `the chip accepted the terminal, but denies it ${name}` };
    default:
      return readFailure(outcome.error.detail ?? `${name} cannot be read`);
  }
}

/** DG3 and DG4. */
export function groupReading(names: readonly SensitiveGroup[], reader: FileReader): Reading {
  const fileOf = (name: SensitiveGroup): CardFile => dataGroupFile(SENSITIVE_GROUPS[name]);
  reader.want(names.map(fileOf));
  return {
    names,
    directory: LDS1_AID,
    queueRound() {
      reader.queueRound();
    },
    deliver(harvest) {
      for (const name of names) {
        const outcome = reader.outcome(fileOf(name));
        if (outcome !== undefined) {
          harvest.groups.set(SENSITIVE_GROUPS[name], outcome);
          harvest.settle([name], failureOf(fileOf(name), outcome) ?? 'read');
        }
      }
    },
  };
}

/** READ RECORD, one record a command, until the chip has no more (ICAO 9303-10 §3.7.2). */
class RecordReader {
  readonly records: Buffer[] = [];
  outcome: 'read' | NotRead | undefined;
  #breaks = 0;

  constructor(
    private readonly card: Card,
    readonly fid: number,
  ) {}

  queueRound(): void {
    const { length } = this.records;
    const last = this.outcome ? 0 : Math.min(length + Math.max(FIRST_RECORDS, 4 * length), MAX_RECORDS);
    const p2 = ((this.fid & 0x1f) << 3) | 0x04;
    for (let number = length + 1; number <= last; number++) {
      this.card.queue({ cla: 0x00, ins: 0xb2, p1: number, p2, le: MAX_EXTENDED_LE }, (reply) => {
        this.outcome ??= this.#take(reply);
      });
    }
  }

  /** Only an authentic answer ends the list: a bare status could hide the latest records. */
  #take(reply: Reply): RecordReader['outcome'] {
    this.#breaks = reply.kind === 'broken' ? this.#breaks + 1 : 0;
    if (reply.kind === 'broken') {
      return this.#breaks < MAX_BREAKS ? undefined : alwaysBreaks('READ RECORD', reply);
    }
    const { status, data } = reply;
    if (status === Status.RecordNotFound && data.length === 0) {
      return 'read';
    }
    if ((status !== Status.Ok && status !== Status.EndOfFile) || data.length > MAX_RECORD_BYTES) {
      return readFailure(`READ RECORD was answered with ${statusText(status)} and ${data.length} bytes`);
    }
    return this.records.push(data) === MAX_RECORDS ? 'read' : undefined;
  }
}

/** No file lists the EF.Biometrics, so each that the terminal may read is selected first. */
class BiometricsReader {
  readonly #unknown: Set<number>;
  readonly #found = new Map<number, CardFile>();
  #failure: NotRead | undefined;
  #breaks = 0;

  constructor(
    private readonly card: Card,
    private readonly reader: FileReader,
    numbers: readonly number[],
  ) {
    this.#unknown = new Set(numbers);
  }

  get outcome(): 'read' | NotRead | undefined {
    const outcomes = [...this.#found.values()].map((file) => {
      const outcome = this.reader.outcome(file);
      return outcome && (failureOf(file, outcome) ?? 'read');
    });
    const isPending = this.#unknown.size > 0 || outcomes.includes(undefined);
    return this.#failure ?? outcomes.find((each) => typeof each === 'object') ?? (isPending ? undefined : 'read');
  }

  get files(): Map<number, Buffer> {
    return new Map(
      [...this.#found].flatMap(([number, file]) => {
        const outcome = this.reader.outcome(file);
        return outcome?.state === 'read' ? [[number, outcome.bytes] as const] : [];
      }),
    );
  }

  queueRound(): void {
    this.reader.queueRound();
    for (const number of this.#unknown) {
      const file = { name: `EF.Biometrics${number}`, fid: BIOMETRICS_FILES.base + number };
      this.card.queue(selectFile(file.fid), (reply) => {
        this.#onSelect(number, file, reply);
      });
    }
  }

  /** A file that was made and never written is deactivated, and needs the right to write (table 92). */
  #onSelect(number: number, file: CardFile, reply: Reply): void {
    this.#breaks = reply.kind === 'broken' ? this.#breaks + 1 : 0;
    if (reply.kind === 'broken') {
      this.#failure ??= this.#breaks < MAX_BREAKS ? undefined : alwaysBreaks(`selecting ${file.name}`, reply);
      return;
    }
    this.#unknown.delete(number);
    if (successData(reply) !== undefined) {
      this.#found.set(number, file);
      this.reader.want([file]);
    } else if (!NO_SUCH_FILE.includes(reply.status)) {
      this.#failure ??= readFailure(`selecting ${file.name} was answered with ${statusText(reply.status)}`);
    }
  }
}

/** One LDS2 application: all of it, or none. */
export function applicationReading(name: Lds2Application, card: Card, reader: FileReader, rights: Chat): Reading {
  const { aid, recordFiles } = LDS2_APPLICATIONS[name];
  const lists = recordFiles.map((fid) => new RecordReader(card, fid));
  const biometrics = new BiometricsReader(
    card,
    reader,
    name === 'additional-biometrics' ? readableBiometrics(rights) : [],
  );
  const parts = [...lists, biometrics];
  return {
    names: [name],
    directory: aid,
    queueRound() {
      for (const part of parts) {
        part.queueRound();
      }
    },
    deliver(harvest) {
      const outcomes = parts.map(({ outcome }) => outcome);
      const failure = outcomes.find((outcome) => typeof outcome === 'object');
      if (failure !== undefined) {
        harvest.settle([name], failure);
      } else if (!outcomes.includes(undefined)) {
        harvest.settle([name], 'read');
        harvest.lds2.set(name, {
          records: new Map(lists.map(({ fid, records }) => [fid, records])),
          files: biometrics.files,
        });
      }
    },
  };
}
