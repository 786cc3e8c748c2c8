import { FormatError, describeTrustObject } from '#pki';
import { describeDocumentFile } from '#protocols';
import { UsageError } from '../../exit.js';
import { MIB, readLimited } from '../../input-files.js';
import { painter, printable, renderJson, wantsColor } from '../../render/terminal.js';
import { treeLines } from '../../render/tree.js';

/** The largest file in use, ICAO PKD's download of document signers, has some 80 MB. */
const MAX_FILE_BYTES = 256 * MIB;

function describe(bytes: Buffer): object {
  const description = describeDocumentFile(bytes, new Date()) ?? describeTrustObject(bytes);
  if (description !== undefined) {
    return description;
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
