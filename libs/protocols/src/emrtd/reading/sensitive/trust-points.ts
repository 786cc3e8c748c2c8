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
  readonly #sfi: number | undefined;

  /** @param isStrict Whether a short identifier in DG14 must be right too (BSI TR-03105-5.1, ISO7816_E_23). */
  constructor(
    private readonly chip: OpenChip,
    dg14: SecurityInfos | undefined,
    isStrict = false,
  ) {
    const stated = dg14?.terminalAuthentication.find(({ efCvca }) => efCvca)?.efCvca;
    this.#fid = stated?.fid ?? CVCA_FILE.fid;
    this.#sfi = isStrict ? stated?.sfi : undefined;
  }

  /** The travel document application must be the current one. */
  queueFile(): void {
    const onFile = (file?: Buffer): void => {
      this.#inFile = (file && attempt(() => decodeCvcaFile(file)).value) ?? [];
    };
    queueShortFile(this.chip.card, this.#fid, CVCA_FILE.bytes, onFile, this.#sfi);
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
