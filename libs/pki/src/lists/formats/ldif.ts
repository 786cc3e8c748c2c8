// LDIF (RFC 2849) as the ICAO PKD writes it. The download is some 80 MB, so it is read a chunk at a time.
import { TextDecoder } from 'node:util';
import { FormatError } from '../../errors.js';
import { decodeText, sniffEncoding } from '../../input/text.js';

/** Enough to see past a header of comments. */
export const LDIF_HEAD_BYTES = 16 * 1024;
/** Characters. The largest entry, a master list, has under 2 million. */
const MAX_ENTRY_LENGTH = 32 * 2 ** 20;

const PAYLOADS = new Set([
  'usercertificate',
  'cacertificate',
  'certificaterevocationlist',
  'pkdmasterlistcontent',
  'cscamasterlistdata',
  'pkddeviationlistcontent',
]);

export interface LdifEntry {
  readonly line: number;
  /** False under `dc=nc-data`, where the PKD keeps what breaks the ICAO profile. */
  readonly conformant: boolean;
  readonly payloads: readonly (Buffer | FormatError)[];
}

export function isLdif(head: Buffer): boolean {
  const text = decodeText(head.subarray(0, LDIF_HEAD_BYTES));
  return /^dn::? *\S/im.test(text) && !/[\0-\b]|-----BEGIN/.test(text);
}

function decodePayload(value: string): Buffer | FormatError {
  const digits = value.slice(1).replace(/\s+/g, '');
  return value.startsWith(':') && /^[\w+/]+={0,2}$/.test(digits)
    ? Buffer.from(digits, 'base64')
    : new FormatError('malformed', 'the value is not base64');
}

export class LdifParser {
  private decoder: TextDecoder | undefined;
  private head = Buffer.alloc(0);
  /** Text after the last line break. */
  private rest = '';
  private carriageReturn = '';
  private lineNumber = 0;
  /** The attribute that is being unfolded. */
  private folded: string[] = [];
  private length = 0;
  private entry: { line: number; dn: string; payloads: (Buffer | FormatError)[] } | undefined;
  private finished: LdifEntry[] = [];

  /** Returns the entries that the chunk completes. Entries with no payload, such as countries, are passed over. */
  push(chunk: Buffer): LdifEntry[] {
    if (this.decoder === undefined) {
      this.head = Buffer.concat([this.head, chunk]);
      if (this.head.length < 4) {
        return [];
      }
      this.decoder = new TextDecoder(sniffEncoding(this.head));
      return this.push(this.head);
    }
    const text = this.decoder.decode(chunk, { stream: true });
    this.length += text.length;
    if (this.length > MAX_ENTRY_LENGTH) {
      throw new FormatError('too-large', `the LDIF entry near line ${this.lineNumber} is larger than 32 MiB`);
    }
    // A CR at the very end may be half of a CRLF, so it waits for the next chunk.
    const unread = this.carriageReturn + text;
    this.carriageReturn = unread.endsWith('\r') ? '\r' : '';
    const lines = unread.slice(0, unread.length - this.carriageReturn.length).split(/\r{0,2}\n|\r/);
    lines[0] = this.rest + (lines[0] ?? '');
    this.rest = lines.pop() ?? '';
    for (const line of lines) {
      this.readLine(line);
    }
    return this.finished.splice(0);
  }

  /** Returns the last entry. Throws if the text stops before the payload of an entry that must have one. */
  end(): LdifEntry[] {
    // DOS ends a file with 1A.
    this.readLine(this.rest.replace('\x1a', '').trimEnd());
    const last = this.folded.join('');
    const cutInName = /^dn:/i.test(last) || !/^$|^#|:/.test(last);
    this.endAttribute();
    if (cutInName || (this.entry?.payloads.length === 0 && this.entry.dn.startsWith('cn='))) {
      throw new FormatError('truncated', 'the LDIF ends in the middle of an entry');
    }
    this.endEntry();
    return this.finished.splice(0);
  }

  private readLine(line: string): void {
    this.lineNumber++;
    if (line.startsWith(' ') || line.startsWith('\t')) {
      this.folded.push(line.slice(1));
    } else if (line !== '') {
      // A blank line ends an entry too, but only the next `dn` is relied on: editors add and drop blank lines.
      this.endAttribute();
      this.folded.push(line);
    }
  }

  private endAttribute(): void {
    const line = this.lineNumber - this.folded.length;
    const text = this.folded.splice(0).join('');
    const colon = text.indexOf(':');
    const name = text.slice(0, Math.max(colon, 0)).split(';')[0]?.trim().toLowerCase() ?? '';
    const value = text.slice(colon + 1);
    if (name === 'dn') {
      this.endEntry();
      const dn = value.startsWith(':') ? Buffer.from(value.slice(1), 'base64').toString() : value;
      this.entry = { line, dn: dn.trim().toLowerCase(), payloads: [] };
    } else if (PAYLOADS.has(name)) {
      this.entry?.payloads.push(decodePayload(value));
    }
  }

  private endEntry(): void {
    if (this.entry?.payloads.length) {
      const { line, dn, payloads } = this.entry;
      this.finished.push({ line, conformant: !/,\s*dc=nc-data\b/.test(dn), payloads });
    }
    this.entry = undefined;
    this.length = 0;
  }
}
