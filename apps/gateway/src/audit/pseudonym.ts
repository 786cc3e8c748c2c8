import type { MdocData, PassportData, Result } from '#protocols';

/** Of an mDL (ISO/IEC 18013-5 Table 5), and of the document types that borrow its names. */
const MDOC_NUMBER = 'document_number';

/** @param result Its `data` must be only what may be retained. */
export function documentNumberOf({ kind, verdict, data }: Result): string | undefined {
  if (verdict === 'aborted') {
    return undefined;
  }
  if (kind === 'passport') {
    return (data as PassportData).mrz?.documentNumber;
  }
  const nameSpaces =
    kind === 'mdoc' ? (data as MdocData).documents.flatMap(({ elements }) => Object.values(elements)) : [];
  return nameSpaces.map((elements) => elements[MDOC_NUMBER]).find((value) => typeof value === 'string');
}
