import type { MdocData } from '../model/data.js';

/** A list that an MSO names, with the root that it must be signed under. */
export interface NamedStatusList {
  readonly uri: string;
  /** In base64. Absent: a trusted IACA. */
  readonly certificate?: string;
}

/** The lists that are worth fetching: a trusted issuer has signed each address, so no stranger chose it. */
export function namedStatusLists({ documents }: MdocData): NamedStatusList[] {
  return documents.flatMap(
    ({ issuerAuthenticated, securityObject }) => (issuerAuthenticated && securityObject?.statusLists) || [],
  );
}
