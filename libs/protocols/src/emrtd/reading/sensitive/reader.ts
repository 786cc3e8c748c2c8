// The advanced inspection procedure (ICAO 9303-11 appendix K), and that for LDS2 (J.2), from terminal authentication on.
import type { TerminalSource } from '#pki';
import { attempt } from '../../../attempt.js';
import type { FileOutcome } from '../../../iso7816/file-reader.js';
import { type AbortReason, Aborted } from '../../../result/index.js';
import { step } from '../../../result/steps.js';
import { LDS1_AID } from '../../access/chip-access.js';
import type { PassportEvidence } from '../../evidence.js';
import { DIR_FILE, listsApplication, withoutDirPadding } from '../../lds2/applications.js';
import type { SecurityInfos } from '../../security-infos/index.js';
import { chipStanding } from '../../verify/chip-standing.js';
import { cardSecurityInfos } from '../../verify/signed-parameters.js';
import { queueShortFile } from '../short-file.js';
import { AuthorizedReader } from './authorized.js';
import { Harvest } from './harvest.js';
import { readFailure } from './readings.js';
import { type NotRead, SENSITIVE_GROUPS, type SensitiveRequest, Unobtainable, isGroup, isLds2 } from './requests.js';
import { type OpenChip, type Route, type SignedInfos, applicationRoute, masterFileRoute } from './routes.js';
import { PassportTerminal } from './terminal.js';
import { TrustPoints } from './trust-points.js';
import { readUnprotected } from './unprotected.js';

/** The chip's own faults. A card that is taken away, or a reader that is lost, still ends the session. */
const SURVIVABLE: readonly AbortReason[] = ['chip-error', 'file-too-large'];

function asNotRead(error: unknown): NotRead {
  if (error instanceof Unobtainable) {
    return { reason: error.reason, message: error.message };
  }
  if (error instanceof Aborted && SURVIVABLE.includes(error.reason)) {
    return readFailure(error.detail ?? error.reason);
  }
  throw error;
}

export class SensitiveReader {
  readonly harvest: Harvest;
  readonly #trustPoints: TrustPoints;

  /** @param listed The data groups of EF.SOD. */
  constructor(
    private readonly chip: OpenChip,
    private readonly request: SensitiveRequest,
    listed: readonly number[],
    dg14: SecurityInfos | undefined,
    cardSecurity: FileOutcome | undefined,
  ) {
    this.harvest = new Harvest(request.read);
    this.#trustPoints = new TrustPoints(chip, dg14, request.profile?.isStrict);
    const unlisted = request.read.filter((name) => isGroup(name) && !listed.includes(SENSITIVE_GROUPS[name]));
    this.harvest.settle(unlisted, { reason: 'not-on-document', message: 'EF.SOD does not list the data group' });
    if (cardSecurity && 'error' in cardSecurity) {
      // It lists the applications. Only a chip that lacks the file, or locks it as an eID card does, is without LDS2.
      this.harvest.settle(request.read.filter(isLds2), asNotRead(cardSecurity.error));
    }
  }

  /** EF.CVCA needs no rights, so it can travel with the other files. */
  prefetch(): void {
    if (this.harvest.pending.some(isGroup) && this.request.terminals?.has('inspection')) {
      this.chip.session.alongside = () => {
        this.#trustPoints.queueFile();
      };
    }
  }

  /** @param evidence All else that the chip has given. */
  async read(evidence: PassportEvidence): Promise<void> {
    this.chip.session.alongside = undefined;
    try {
      if (this.harvest.pending.length > 0) {
        await this.#readAll(this.#signedInfos(evidence));
      }
    } catch (error) {
      this.harvest.settle(this.harvest.pending, asNotRead(error));
    }
  }

  #signedInfos(evidence: PassportEvidence): SignedInfos {
    const standing = chipStanding(evidence, this.request);
    if ('doubt' in standing) {
      throw new Unobtainable('chip-not-verified', standing.doubt);
    }
    if (standing.cardSecurity !== undefined && standing.cardSecurity.status !== 'passed') {
      this.harvest.settle(this.harvest.pending.filter(isLds2), {
        reason: 'chip-not-verified',
        message: standing.cardSecurity.message,
      });
    }
    return { dg14: standing.dg14.content, cardSecurity: cardSecurityInfos(standing) };
  }

  /** EF.DIR is not signed, so its copy in EF.CardSecurity says which applications there are (§9.2.10). */
  #dropUnlisted({ dg14 }: SignedInfos, dir: Buffer | undefined): void {
    if (this.chip.access.established?.protocol !== 'PACE' && dg14?.pace.length) {
      // The records may well be there, and "none" would tell an officer that the holder has not travelled.
      const failure = readFailure('the chip was opened without PACE, which alone leads to LDS2');
      this.harvest.settle(this.harvest.pending.filter(isLds2), failure);
    }
    const unlisted = this.harvest.pending.filter(
      (name) => isLds2(name) && !(dir && attempt(() => listsApplication(dir, name)).value),
    );
    this.harvest.settle(unlisted, {
      reason: 'not-on-document',
      message: 'no signed copy of EF.DIR lists the application',
    });
  }

  async #readAll(signed: SignedInfos): Promise<void> {
    const dir = signed.cardSecurity?.efDir[0]?.efDir;
    this.#dropUnlisted(signed, dir);
    const isAnnounced = [signed.dg14, signed.cardSecurity].some((infos) => infos?.terminalAuthentication.length);
    if (!isAnnounced && this.harvest.pending.some(isGroup)) {
      await step(this.request, 'read-sensitive-groups', () => readUnprotected(this.chip.session, this.harvest));
    }
    const { terminals } = this.request;
    if (!terminals?.has('inspection')) {
      throw new Unobtainable('no-terminal-certificate', 'this service has no inspection certificate');
    }
    if (!this.chip.card.channel.extendedLength) {
      const message = 'READ RECORD needs a reader with extended length';
      this.harvest.settle(this.harvest.pending.filter(isLds2), { reason: 'extended-length-needed', message });
    }
    if (signed.cardSecurity && dir && this.harvest.pending.some(isLds2)) {
      await this.#readFromMasterFile(terminals, signed, signed.cardSecurity, dir);
    }
    if (this.harvest.pending.length > 0) {
      await this.#readUnder(applicationRoute(this.chip, signed), terminals);
    }
  }

  /** One authentication there opens DG3 and DG4 too. If it fails, they can still be had in their own application. */
  async #readFromMasterFile(
    terminals: TerminalSource,
    signed: SignedInfos,
    cardSecurity: SecurityInfos,
    dir: Buffer,
  ): Promise<void> {
    const { session } = this.chip;
    const { rekeying } = session;
    this.#compareDir(dir);
    try {
      await this.#readUnder(await masterFileRoute(this.chip, signed, cardSecurity), terminals);
    } catch (error) {
      this.harvest.settle(this.harvest.pending.filter(isLds2), asNotRead(error));
      session.alongside = undefined;
      session.rekeying = rekeying;
      session.moveTo(LDS1_AID);
      session.close();
    }
  }

  /** ICAO 9303-11 §4.2. A chip that will not give EF.DIR hides nothing by that. */
  #compareDir(signedCopy: Buffer): void {
    const { card, session } = this.chip;
    const onFile = (file?: Buffer): void => {
      const [found, signed] = [file, signedCopy].map((dir) => dir && attempt(() => withoutDirPadding(dir)).value);
      if (file !== undefined && !(found && signed?.equals(found))) {
        this.harvest.warnings.push({
          code: 'ef-dir-differs',
          message: 'EF.DIR differs from its signed copy, which was used',
        });
      }
    };
    session.alongside = () => {
      queueShortFile(card, DIR_FILE, card.responseCapacity(), onFile);
    };
  }

  #readUnder(route: Route, terminals: TerminalSource): Promise<void> {
    const terminal = new PassportTerminal(this.chip, route, this.#trustPoints);
    return new AuthorizedReader(this.chip, terminal, this.request, this.harvest).read(terminals);
  }
}
