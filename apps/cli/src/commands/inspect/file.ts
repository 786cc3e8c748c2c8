import { FormatError, decodeText, describeCvFile, describeTrustObject, unwrapInput } from '#pki';
import {
  describeEidFile,
  describeEngagement,
  describeLdsFile,
  describeMdocMessage,
  parseMrz,
  resolveMrzDates,
} from '#protocols';
import { UsageError } from '../../exit.js';
import { MIB, readLimited } from '../../input-files.js';
import { painter, printable, renderJson, wantsColor } from '../../render/terminal.js';
import { treeLines } from '../../render/tree.js';

/** Gives `undefined` for what is not its kind of file, and throws FormatError for a damaged one that is. */
type Recogniser = (bytes: Buffer, at: Date) => object | undefined;

/** The largest file in use, ICAO PKD's download of document signers, has some 80 MB. */
const MAX_FILE_BYTES = 256 * MIB;
const MAX_MRZ_BYTES = 2000;
const MAX_MDOC_FILE_BYTES = 32 * MIB;

function describeMrz(bytes: Buffer, at: Date): object | undefined {
  const text = bytes.length > MAX_MRZ_BYTES ? '' : decodeText(bytes);
  const isZone = /^[\s\p{Cc}]*[A-Z][A-Z0-9<\s\p{Cc}]*$/iu.test(text) && text.includes('<');
  return isZone ? { type: 'MRZ', mrz: resolveMrzDates(parseMrz(text), at) } : undefined;
}

function describeMdocFile(bytes: Buffer): object | undefined {
  // A damaged PEM block is left for the recogniser of trust data to explain.
  const [object] = bytes.length > MAX_MDOC_FILE_BYTES || bytes.length === 0 ? [] : unwrapInput(bytes, () => undefined);
  return object && describeMdocMessage(object);
}

/** Tried in this order. Each gives plain JSON with a `type`. */
const RECOGNISERS: readonly Recogniser[] = [
  describeEngagement,
  describeMrz,
  describeMdocFile,
  // The next two share outer tags with a passport's data groups, and are told by what is inside.
  describeCvFile,
  describeEidFile,
  describeLdsFile,
  (bytes) => describeTrustObject(bytes),
];

function describe(bytes: Buffer): object {
  for (const recognise of RECOGNISERS) {
    const description = recognise(bytes, new Date());
    if (description !== undefined) {
      return description;
    }
  }
  const cause = bytes.length === 0 ? 'the file is empty' : 'not a passport file, an MRZ, an mdoc message or trust data';
  throw new FormatError('unsupported', `${cause} (idgate inspect --help lists what it reads)`);
}

function renderDescription(description: object): string {
  const { type, ...fields } = description as { type: string };
  const paint = painter(wantsColor());
  return `${[paint(type, 'bold'), ...treeLines(fields, paint)].join('\n')}\n`;
}

export async function runInspect(path: string, { json }: { json?: boolean }): Promise<void> {
  const bytes = await readLimited(path, MAX_FILE_BYTES);
  try {
    const description = describe(bytes);
    process.stdout.write(json ? renderJson(description) : renderDescription(description));
  } catch (error) {
    throw error instanceof FormatError
      ? new UsageError(printable(`${path}: ${error.message}`), { cause: error })
      : error;
  }
}
