// The signature log in EF.PROT, §17.
import { Status } from '../../iso7816/apdu.js';
import { appendRecord, readRecord, selectFile } from '../../iso7816/commands.js';
import { Aborted } from '../../result/index.js';
import type { SignatureWarning } from '../codes.js';
import type { Descriptors } from '../files/descriptors.js';
import { Fid } from '../files/identifiers.js';
import { LOG_RECORD_BYTES, encodeLogRecord, parseLogRecord } from '../files/log-record.js';
import type { SignatureLogEntry } from '../types.js';
import { mappedFid } from './files.js';
import { type SignatureCard, expectOk, refusal } from './signature-card.js';

/** Table C.3 gives the file 20 records. One more shows that there are no others. */
const RECORDS_PER_BATCH = 21;
const MAX_RECORD_NUMBER = 254;

/** The newest first. */
export async function readLog(card: SignatureCard, descriptors: Descriptors): Promise<SignatureLogEntry[]> {
  const records: Buffer[] = [];
  for (let first = 1; records.length === first - 1 && first <= MAX_RECORD_NUMBER; first += RECORDS_PER_BATCH) {
    const length = Math.min(RECORDS_PER_BATCH, MAX_RECORD_NUMBER - first + 1);
    const reads = Array.from({ length }, (_, index) => readRecord(first + index, LOG_RECORD_BYTES));
    const answers = await card.runAll([selectFile(mappedFid(descriptors, Fid.Log)), ...reads]);
    const found = answers.filter(({ status }) => status !== Status.RecordNotFound);
    records.push(...found.map((answer) => expectOk(answer, 'reading EF.PROT')).slice(1));
  }
  return records.flatMap((record) => parseLogRecord(record) ?? []);
}

export interface LogEntry {
  readonly time: Date;
  readonly terminalId: string;
  readonly documentId: string;
}

/** Fig. 19. The signature exists by now, so whatever goes wrong here is a warning. */
export async function writeLog(
  card: SignatureCard,
  descriptors: Descriptors,
  { time, terminalId, documentId }: LogEntry,
): Promise<SignatureWarning[]> {
  try {
    const last = await card.run(selectFile(mappedFid(descriptors, Fid.Log)), readRecord(1, LOG_RECORD_BYTES));
    if (last.status === Status.FileNotFound) {
      return [];
    }
    if (last.status !== Status.Ok && last.status !== Status.RecordNotFound) {
      throw refusal('reading EF.PROT', last.status);
    }
    const counter = (parseLogRecord(last.data)?.counter ?? 0) + 1;
    expectOk(await card.run(appendRecord(encodeLogRecord(time, terminalId, documentId, counter))), 'writing EF.PROT');
    return [];
  } catch (error) {
    if (error instanceof Aborted) {
      return [
        { code: 'log-not-written', message: `The card's log lacks this signature (${error.detail ?? error.reason})` },
      ];
    }
    throw error;
  }
}
