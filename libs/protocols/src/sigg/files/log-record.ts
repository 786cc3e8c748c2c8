// A record of EF.PROT, §10.11: the time, the terminal, the document and a counter, in ASCII.
import type { SignatureLogEntry } from '../types.js';
import { asciiText } from './text.js';

export const LOG_RECORD_BYTES = 53;
const [TIME_END, TERMINAL_END, DOCUMENT_END] = [12, 30, 50];
const COUNTER_DIGITS = 3;

/** `undefined` for a record that was never written. */
export function parseLogRecord(record: Buffer): SignatureLogEntry | undefined {
  const field = (start: number, end: number): string => asciiText(record.subarray(start, end));
  const counter = field(DOCUMENT_END, LOG_RECORD_BYTES);
  return asciiText(record) === ''
    ? undefined
    : {
        time: field(0, TIME_END).replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)$/, '$1-$2-$3T$4:$5'),
        terminalId: field(TIME_END, TERMINAL_END),
        documentId: field(TERMINAL_END, DOCUMENT_END),
        counter: /^\d+$/.test(counter) ? Number(counter) : undefined,
      };
}

/** The time is written in UTC. After 999 the counter starts again at 000. */
export function encodeLogRecord(time: Date, terminalId: string, documentId: string, counter: number): Buffer {
  const fields = [
    time.toISOString().replace(/\D/g, '').slice(0, TIME_END),
    terminalId.padEnd(TERMINAL_END - TIME_END),
    documentId.padEnd(DOCUMENT_END - TERMINAL_END),
    String(counter % 10 ** COUNTER_DIGITS).padStart(COUNTER_DIGITS, '0'),
  ];
  return Buffer.from(fields.join(''), 'ascii');
}
