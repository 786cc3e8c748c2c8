// The chip access procedure, ICAO 9303-11 §4.2: PACE where it is offered, else BAC, else no access control.
import { type RandomBytes, fromHex } from '#pki';
import { Status, statusText } from '../../iso7816/apdu.js';
import { type Card, type Reply, successData } from '../../iso7816/card.js';
import { readBinary, selectApplication, selectFile, selectMasterFile } from '../../iso7816/commands.js';
import { type AbortReason, Aborted } from '../../result/index.js';
import type { AccessKey, ChipAccess } from '../evidence.js';
import { dataGroupFile } from '../reading/files.js';
import { domainParametersName } from '../security-infos/describe.js';
import { performBac, requestChallenge } from './bac.js';
import { AccessFailure, type AccessFault } from './failure.js';
import type { PaceOption } from './pace-options.js';
import { type CamEvidence, type PaceSession, pacePassword, startPace } from './pace.js';
import { passwordOf } from './password.js';

export const LDS1_AID = fromHex('A0000002471001');

/** When every way has failed, the fault that tells the most comes first. */
const ABORT_REASONS: readonly (readonly [AccessFault, AbortReason])[] = [
  ['wrong-password', 'access-denied'],
  ['proof-refused', 'access-denied'],
  ['protocol', 'chip-error'],
  ['not-offered', 'unsupported-protocol'],
];

/** Throws unless the reply to SELECT shows that the travel document application is there. */
export function expectApplication({ kind, status }: Reply): void {
  if (kind === 'answer' && status !== Status.Ok) {
    const reason = status === Status.SecurityNotSatisfied ? 'unsupported-protocol' : 'unsupported-document';
    throw new Aborted(reason, `selecting the travel document application was answered with ${statusText(status)}`);
  }
}

export class ChipAccessProcedure {
  /** How the chip was opened, once it has been. */
  established: ChipAccess | undefined;
  /** Of the latest run of PACE, once the chip's token has been checked. */
  pace: PaceSession | undefined;
  /** One for each run of PACE with the chip authentication mapping. */
  readonly camRuns: CamEvidence[] = [];
  readonly failures: AccessFailure[] = [];
  #options: readonly PaceOption[];
  #attempts = 0;

  /** @param authorization The CHAT and its extensions, as whole data objects. Dropped for a chip that refuses them. */
  constructor(
    private readonly card: Card,
    options: readonly PaceOption[],
    private readonly key: AccessKey | undefined,
    private readonly random: RandomBytes,
    private authorization: readonly Buffer[] = [],
  ) {
    this.#options = options;
  }

  /** What `open` will try. */
  get nextWay(): 'pace' | 'bac' {
    return this.#options.length > 0 ? 'pace' : 'bac';
  }

  get isOpen(): boolean {
    return this.established !== undefined && !this.card.interrupted;
  }

  /**
   * Tries the best way in that has not failed, and returns the directory that the chip is then in. The next `flush`
   * can still throw `AccessFailure`, as this can; hand that to `fallBack`.
   */
  async open(): Promise<'master-file' | 'application'> {
    this.card.useSecureMessaging(undefined);
    this.pace = undefined;
    if (this.#attempts++ > 0) {
      // A plain command ends what is left of the last session (§9.8.3), and PACE starts from the master file.
      this.card.queue(selectMasterFile('by-identifier'));
    }
    const [option] = this.#options;
    if (option === undefined) {
      await this.#openWithoutPace();
      return 'application';
    }
    const onEstablished = (cam: CamEvidence | undefined, session: PaceSession): void => {
      const { oid, name } = option.protocol;
      this.established = { protocol: 'PACE', oid, variant: name, parameters: domainParametersName(option.domain) };
      this.camRuns.push(...(cam ? [cam] : []));
      this.pace = session;
    };
    const password = pacePassword(passwordOf(this.#requireKey()));
    await startPace(this.card, option, password, this.random, onEstablished, { authorization: this.authorization });
    return 'master-file';
  }

  /** Moves on to the next way in, or throws `Aborted` if there is none worth trying. */
  fallBack(failure: AccessFailure): void {
    const [option, ...others] = this.#options;
    if (this.established !== undefined) {
      throw new Aborted('chip-error', `access could not be established again: ${failure.message}`);
    }
    if (failure.fault === 'not-offered' && option !== undefined && this.authorization.length > 0) {
      // A chip without terminal authentication may not know these objects. The CHAT is the last to go.
      this.authorization = this.authorization.slice(0, -1);
      return;
    }
    if (failure.fault === 'not-offered' && option?.parameterId !== undefined && !option.namesParameters) {
      // Some chips want the parameter id even when they have only one set.
      this.#options = [{ ...option, namesParameters: true }, ...others];
      return;
    }
    this.failures.push(failure);
    this.#options = others;
    if (option === undefined || failure.fault === 'wrong-password') {
      throw this.#abort();
    }
  }

  #abort(): Aborted {
    for (const [fault, reason] of ABORT_REASONS) {
      const failure = this.failures.find((candidate) => candidate.fault === fault);
      if (failure !== undefined) {
        return new Aborted(
          fault === 'not-offered' && this.key?.kind === 'can' ? 'mrz-required' : reason,
          failure.message,
        );
      }
    }
    return new Aborted('unsupported-protocol');
  }

  #requireKey(): AccessKey {
    if (this.key === undefined) {
      throw new Aborted('password-required');
    }
    return this.key;
  }

  /** One round trip finds out whether the chip is open, and fetches BAC's challenge in case it is not. */
  async #openWithoutPace(): Promise<void> {
    const { card } = this;
    const probe: Reply[] = [];
    const onApplication = (reply: Reply): void => {
      if (this.failures.length > 0 && successData(reply) === undefined) {
        throw this.#abort();
      }
      expectApplication(reply);
    };
    card.queue(selectApplication(LDS1_AID), onApplication, { required: true });
    if (this.established?.protocol !== 'BAC') {
      card.queue(selectFile(dataGroupFile(1).fid), (reply) => probe.push(reply));
      card.queue(readBinary(0, 1), (reply) => probe.push(reply));
    }
    const challenge = await requestChallenge(card);
    if (probe.length > 0 && probe.every((reply) => successData(reply) !== undefined)) {
      this.established = { protocol: 'none' };
      return;
    }

    const key = this.#requireKey();
    if (key.kind === 'can') {
      throw new AccessFailure('not-offered', 'BAC takes no CAN');
    }
    await performBac(card, challenge, passwordOf(key), this.random);
    this.established = { protocol: 'BAC' };
  }
}
