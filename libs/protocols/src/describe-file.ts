// Says what a file of a document is, whichever kind of document that is.
import { decodeText, describeCvFile, unwrapInput } from '#pki';
import { describeEidFile } from './eid/index.js';
import { describeLdsFile, parseMrz, resolveMrzDates } from './emrtd/index.js';
import { describeEngagement, describeMdocMessage } from './mdoc/index.js';
import { describeSignatureCardFile } from './sigg/index.js';

export interface FileDescription {
  readonly type: string;
}

/** Gives `undefined` for what is not its kind of file, and throws FormatError for a damaged one that is. */
type Recogniser = (bytes: Buffer, at: Date) => object | undefined;

const MAX_MRZ_BYTES = 2000;
const MAX_MDOC_FILE_BYTES = 32 << 20;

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
  // First, since a descriptor's tag is also the start of a CBOR map.
  describeSignatureCardFile,
  describeEngagement,
  describeMrz,
  describeMdocFile,
  // The next two share outer tags with a passport's data groups, and are told by what is inside.
  describeCvFile,
  describeEidFile,
  describeLdsFile,
];

/** Plain JSON, which can be personal; `undefined` for any other file. Throws `FormatError` for a damaged one. */
export function describeDocumentFile(bytes: Buffer, at: Date): FileDescription | undefined {
  for (const recognise of RECOGNISERS) {
    const description = recognise(bytes, at);
    if (description !== undefined) {
      return description as FileDescription;
    }
  }
  return undefined;
}
