import type { MdocData } from '../model/data.js';

/** A list that an MSO names, and who may sign it. */
export interface NamedStatusList {
  readonly uri: string;
  /** The key fingerprint of the document's IACA. */
  readonly iaca: string;
  /** In base64: the root that the MSO names in place of the IACA. */
  readonly certificate?: string;
}

/** The lists that are worth fetching: a trusted issuer has signed each address, so no stranger chose it. */
export function namedStatusLists({ documents }: MdocData): NamedStatusList[] {
  return documents.flatMap(({ issuerAuthenticated, securityObject, anchor }) =>
    issuerAuthenticated && anchor
      ? (securityObject?.statusLists ?? []).map((list) => ({ ...list, iaca: anchor.keyFingerprint }))
      : [],
  );
}
