import { attempt } from '../attempt.js';
import { FormatError } from '../errors.js';
import { unwrapInput } from '../input/index.js';
import { MAX_INPUT_BYTES } from '../input/text.js';
import { DeferredCertificate } from '../x509/index.js';
import { LDIF_HEAD_BYTES, type LdifEntry, LdifParser, isLdif } from './formats/ldif.js';
import { type Recognised, recognise } from './formats/recognise.js';
import { isZip, zipMembers } from './formats/zip.js';
import type { Place, TrustObject, TrustProblem, TrustReading } from './types.js';

const LDIF_CHUNK_BYTES = 256 * 1024;

/** What one file may hold. Each list and CRL costs signature checks, and each unreadable part an error. */
export interface ReadingLimits {
  readonly certificates: number;
  readonly lists: number;
  readonly problems: number;
  readonly zip: boolean;
}

/** The ICAO PKD has some 30,000 certificates, and some hundred lists and CRLs. */
const LIMITS: ReadingLimits = { certificates: 250_000, lists: 5000, problems: 10_000, zip: true };
const COUNTED = { certificates: 'certificates', lists: 'lists and CRLs', problems: 'unreadable parts' } as const;

/** Ends the reading of the whole file, where another `FormatError` costs only a part. */
class Flood extends FormatError {}

const within = (place: Place, part: string): Place => ({
  ...place,
  where: place.where ? `${place.where}, ${part}` : part,
});

/** The problem that stands for something that could not be read at all. */
function unreadable(place: Place, error: FormatError): TrustProblem {
  const code = error.code === 'truncated' ? 'truncated' : 'unreadable';
  return { ...place, code, message: error.message, refused: true };
}

const deferred = (object: TrustObject): TrustObject =>
  object.type === 'certificate'
    ? { type: 'certificate', certificate: DeferredCertificate.of(object.certificate) }
    : object;

class Collector {
  container: TrustReading['container'];
  readonly objects: (TrustObject & Place)[] = [];
  readonly problems: TrustProblem[] = [];
  readonly #counts = { certificates: 0, lists: 0, problems: 0 };

  constructor(private readonly limits: ReadingLimits = LIMITS) {}

  /** Throws if the file as a whole is unreadable. */
  file(bytes: Buffer, place: Place): void {
    if (isLdif(bytes)) {
      const parser = new LdifParser();
      for (let at = 0; at < bytes.length; at += LDIF_CHUNK_BYTES) {
        this.ldifEntries(parser.push(bytes.subarray(at, at + LDIF_CHUNK_BYTES)), place);
      }
      this.endLdif(parser, place);
      return;
    }
    const damaged: FormatError[] = [];
    const blocks = unwrapInput(bytes, (error) => damaged.push(error));
    if (blocks.length === 0 && damaged[0]) {
      throw damaged[0];
    }
    for (const error of damaged) {
      this.#count('problems');
      this.problems.push(unreadable(place, error));
    }
    for (const [index, block] of blocks.entries()) {
      if (blocks.length === 1) {
        this.block(block, place);
      } else {
        this.part(within(place, `block ${index + 1}`), (part) => {
          this.block(block, part);
        });
      }
    }
  }

  ldifEntries(entries: readonly LdifEntry[], place: Place, mayBeCut?: LdifEntry): void {
    for (const entry of entries) {
      const part = { ...within(place, `line ${entry.line}`), pkd: { conformant: entry.conformant } };
      for (const payload of entry.payloads) {
        const found = this.#parts(payload instanceof FormatError ? [payload] : recognise(payload));
        const [first] = found;
        const lost = first instanceof FormatError ? first.code === 'truncated' || first === payload : !first;
        if (entry === mayBeCut && lost) {
          throw new FormatError('truncated', 'the LDIF ends in the middle of an entry');
        }
        this.add(found, part);
      }
    }
  }

  endLdif(parser: LdifParser, place: Place): void {
    const entries = parser.end();
    this.container ??= 'ldif';
    this.ldifEntries(entries, place, entries.at(-1));
  }

  private block(bytes: Buffer, place: Place): void {
    if (!isZip(bytes)) {
      const found = this.#parts(recognise(bytes));
      if (found.length === 1 && found[0] instanceof FormatError) {
        throw found[0];
      }
      this.add(found, place);
      return;
    }
    if (!this.limits.zip) {
      throw new FormatError('unsupported', 'a ZIP file is not opened here');
    }
    if (this.container === 'zip') {
      throw new FormatError('unsupported', 'a second ZIP file in one file is not opened');
    }
    this.container = 'zip';
    for (const member of zipMembers(bytes)) {
      this.part(within(place, member.name), (part) => {
        this.file(member.read(), part);
      });
    }
  }

  /** Reads one part of a file, which is taken whole or not at all, and whose fault does not cost the others. */
  private part(place: Place, read: (place: Place) => void): void {
    const before = this.objects.length;
    const error = attempt(() => {
      read(place);
    });
    if (error instanceof Flood) {
      throw error;
    }
    if (error instanceof FormatError) {
      this.objects.length = before;
      this.problems.push(unreadable(place, error));
    }
  }

  #count(what: keyof typeof COUNTED): void {
    if (++this.#counts[what] > this.limits[what]) {
      throw new Flood('too-large', `the file has more than ${this.limits[what]} ${COUNTED[what]}`);
    }
  }

  #parts(found: Iterable<Recognised>): Recognised[] {
    const parts = Array.from(found, (part) => {
      const isObject = part !== undefined && !(part instanceof FormatError);
      this.#count(isObject ? (part.type === 'certificate' ? 'certificates' : 'lists') : 'problems');
      return part;
    });
    return parts.length > 0 ? parts : [undefined];
  }

  private add(found: readonly Recognised[], whole: Place): void {
    for (const [index, part] of found.entries()) {
      const place = found.length > 1 ? within(whole, `part ${index + 1}`) : whole;
      if (part === undefined) {
        const message =
          'it is not a certificate, a CRL, a master list, a deviation or defect list, an LDIF, a VICAL, a status list or a block list';
        this.problems.push({ ...place, code: 'unrecognised', message, refused: false });
      } else if (part instanceof FormatError) {
        this.problems.push({ ...unreadable(place, part), refused: !place.pkd });
      } else {
        this.objects.push({ ...(place.pkd ? deferred(part) : part), ...place });
        for (const message of 'unreadable' in part ? part.unreadable : []) {
          this.#count('problems');
          this.problems.push({ ...place, code: 'unreadable', message, refused: false });
        }
      }
    }
  }
}

/**
 * Reads a file of trust data, whatever its format, and verifies nothing: see `admitTrust`. Throws `FormatError` if the
 * file as a whole is damaged. A file of some other kind gives no objects, and the problem `unrecognised`.
 */
export function readTrustFile(bytes: Buffer, file = ''): TrustReading {
  const collector = new Collector();
  collector.file(bytes, { file, where: '' });
  return collector;
}

/** Like `readTrustFile`, but an LDIF is never held in memory as a whole. */
export async function readTrustStream(
  chunks: AsyncIterable<Buffer>,
  file = '',
  limits?: ReadingLimits,
): Promise<TrustReading> {
  const collector = new Collector(limits);
  const place = { file, where: '' };
  const held: Buffer[] = [];
  let size = 0;
  let parser: LdifParser | undefined;
  for await (const chunk of chunks) {
    const sniffed = size >= LDIF_HEAD_BYTES;
    size += chunk.length;
    held.push(chunk);
    if (!sniffed && size >= LDIF_HEAD_BYTES && isLdif(Buffer.concat(held))) {
      parser = new LdifParser();
    }
    if (parser) {
      collector.ldifEntries(parser.push(Buffer.concat(held.splice(0))), place);
    } else if (size > MAX_INPUT_BYTES) {
      throw new FormatError('too-large', `the file is larger than ${MAX_INPUT_BYTES / 2 ** 20} MiB`);
    }
  }
  if (parser) {
    collector.endLdif(parser, place);
  } else {
    collector.file(Buffer.concat(held), place);
  }
  return collector;
}
