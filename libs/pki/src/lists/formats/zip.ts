// eslint-disable-next-line no-restricted-imports -- Loads the ZIP library on first use; no file is opened.
import { createRequire } from 'node:module';
import type AdmZip from 'adm-zip';
import { FormatError } from '../../errors.js';
import { MAX_INPUT_BYTES } from '../../input/text.js';

/** An authority's archive holds a list or two, or some hundred certificates. */
const MAX_MEMBERS = 5000;
/** What macOS adds to an archive. */
const METADATA = /(^|\/)(__MACOSX\/|\.[^/]*$)/;

export interface ZipMember {
  readonly name: string;
  read(): Buffer;
}

export const isZip = (bytes: Buffer): boolean => ['504b0304', '504b0506'].includes(bytes.toString('hex', 0, 4));

function guarded<T>(run: () => T, error: () => FormatError): T {
  try {
    return run();
  } catch (cause) {
    throw cause instanceof FormatError ? cause : error();
  }
}

/** The library inflates no member past its declared size, so the declared sizes bound the work. */
export function zipMembers(bytes: Buffer): ZipMember[] {
  const Zip = createRequire(import.meta.url)('adm-zip') as typeof AdmZip;
  const entries = guarded(
    () => {
      const zip = new Zip(bytes);
      if (zip.getEntryCount() > MAX_MEMBERS) {
        throw new FormatError('too-large', `the ZIP file has more than ${MAX_MEMBERS} members`);
      }
      return zip.getEntries();
    },
    () => new FormatError('truncated', 'the ZIP file is cut short, or its directory is damaged'),
  );
  // Members can share their data, so the stored sizes count too.
  if (entries.reduce((sum, { header }) => sum + Math.max(header.size, header.compressedSize), 0) > MAX_INPUT_BYTES) {
    throw new FormatError('too-large', `the ZIP file unpacks to more than ${MAX_INPUT_BYTES / 2 ** 20} MiB`);
  }
  return entries
    .filter((entry) => !entry.isDirectory && !METADATA.test(entry.entryName))
    .map((entry) => ({
      name: entry.entryName,
      read: () =>
        guarded(
          () => entry.getData(),
          () => new FormatError('malformed', 'it is damaged, encrypted, or compressed with other than Deflate'),
        ),
    }));
}
