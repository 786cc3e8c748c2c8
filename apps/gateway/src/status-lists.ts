import type { Logger } from '#runtime';
import { type MdocData, namedStatusLists } from '#protocols';
import type { WantedLists } from '#store';

/** Tells trust-sync which status lists a document names. A verification never waits for one to be fetched. */
export async function noteStatusLists(data: MdocData, wanted: WantedLists, logger: Logger): Promise<void> {
  for (const list of namedStatusLists(data)) {
    if (!(await wanted.note(list, new Date()))) {
      // The address stays out of the log, since an issuer may give each holder one of their own.
      logger.warn(
        { iaca: list.iaca },
        "an issuer's status list is not fetched: its address is unusable, or the issuer names too many",
      );
    }
  }
}
