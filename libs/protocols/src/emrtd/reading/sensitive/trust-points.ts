// The CVCA keys that the chip names: in EF.CVCA (ICAO 9303-11 K.2), or in PACE's last answer (§4.4.5).
import { attempt } from '../../../attempt.js';
import { CVCA_FILE, decodeCvcaFile } from '../../../eac/cvca-file.js';
import { LDS1_AID } from '../../access/chip-access.js';
import type { SecurityInfos } from '../../security-infos/index.js';
import { queueShortFile } from '../short-file.js';
import type { OpenChip, Route } from './routes.js';

export class TrustPoints {
  /** `undefined` until the chip has answered, and empty if it has no file that can be read. */
  #inFile: readonly string[] | undefined;
  readonly #fid: number;

  constructor(
    private readonly chip: OpenChip,
    dg14: SecurityInfos | undefined,
  ) {
    this.#fid = dg14?.terminalAuthentication.find(({ efCvca }) => efCvca)?.efCvca?.fid ?? CVCA_FILE.fid;
  }

  /** The travel document application must be the current one. */
  queueFile(): void {
    queueShortFile(this.chip.card, this.#fid, CVCA_FILE.bytes, (file) => {
      this.#inFile = (file && attempt(() => decodeCvcaFile(file)).value) ?? [];
    });
  }

  /** A link certificate changes them, and a chip refuses to be shown one twice. */
  forget(): void {
    this.#inFile = undefined;
  }

  /** Leaves the session open. */
  async current({ directory }: Route): Promise<readonly string[]> {
    const { session, access } = this.chip;
    for (;;) {
      const ofPace = access.pace?.trustPoints ?? [];
      const isKnown = this.#inFile !== undefined || (directory === 'master-file' && ofPace.length > 0);
      if (session.isOpen && isKnown) {
        const [first, second] = directory === 'master-file' ? [ofPace, this.#inFile] : [this.#inFile, ofPace];
        return (first?.length ? first : second) ?? [];
      }
      await session.round(() => {
        if (!isKnown) {
          session.queueSelect(LDS1_AID);
          this.queueFile();
        }
      });
    }
  }
}
