// Terminal authentication, version 1, towards a passport: which terminal, and what to try when the chip says no.
import type { Right, TerminalChain, TerminalProblem, TerminalSource } from '#pki';
import {
  type LongCommands,
  type TerminalFailure,
  type TerminalOutcome,
  authenticateTerminal,
  isFormRefusal,
} from '../../../eac/terminal-authentication.js';
import { Aborted } from '../../../result/index.js';
import type { AcceptedTerminal } from '../../evidence.js';
import { mrzInformation } from '../../mrz/index.js';
import { Unobtainable } from './requests.js';
import type { OpenChip, Route } from './routes.js';
import type { TrustPoints } from './trust-points.js';

/** The two dates that follow the document number in MRZ_information, each with its check digit. */
const DATES_LENGTH = 14;
/** Twice in each form of long commands. */
const MAX_INTERRUPTIONS = 4;

const PROBLEMS: Record<TerminalProblem, (trustPoints: string) => string> = {
  'no-terminal-certificate': (names) => `this service has no inspection certificate that is valid yet under ${names}`,
  'terminal-certificate-expired': (names) => `this service's inspection certificate under ${names} has expired`,
  'unknown-cvca': (names) => `this service has no inspection certificate under ${names}, which the chip trusts`,
};

function refusal(failure: TerminalFailure, { card }: OpenChip): Unobtainable {
  if (isFormRefusal(failure) && !card.channel.extendedLength) {
    return new Unobtainable('extended-length-needed', `the reader lacks extended length, and ${failure.detail}`);
  }
  return new Unobtainable(failure.stage === 'trust-point' ? 'unknown-cvca' : 'terminal-refused', failure.detail);
}

/** A key store that is down must not cost the traveller the rest of the check. Its error may name paths and tokens. */
async function signWith({ terminal }: TerminalChain, data: Buffer): Promise<Buffer> {
  try {
    return await terminal.sign(data);
  } catch (error) {
    const message = `the key of ${terminal.certificate.holderReference} could not sign`;
    throw error instanceof Aborted ? error : new Unobtainable('terminal-key-unavailable', message);
  }
}

export class PassportTerminal {
  accepted: AcceptedTerminal | undefined;
  #opening: number | undefined;
  #longCommands: LongCommands;
  #interruptions = 0;
  #printedChipId = false;

  constructor(
    private readonly chip: OpenChip,
    private readonly route: Route,
    private readonly trustPoints: TrustPoints,
  ) {
    // A chip that lacks chaining says so within secure messaging. One that lacks extended length ends it.
    this.#longCommands = chip.capabilities.extendedLength ? 'extended' : 'chained';
  }

  get isAuthenticated(): boolean {
    return this.chip.session.isOpen && this.#opening === this.chip.session.openings;
  }

  /** Throws `Unobtainable`. */
  async choose(terminals: TerminalSource, at: Date, wanted: readonly Right[]): Promise<TerminalChain> {
    const names = await this.trustPoints.current(this.route);
    if (names.length === 0) {
      throw new Unobtainable('extended-access-not-offered', 'the chip names no CVCA that it trusts');
    }
    const choice = terminals.choose('inspection', names, at, wanted);
    if ('problem' in choice) {
      throw new Unobtainable(choice.problem, PROBLEMS[choice.problem](names.join(' or ')));
    }
    return choice;
  }

  /**
   * One try, right after `choose`. The signature shares its batch with `queueReads`. Throws `Unobtainable` when no
   * other try is left.
   * @returns `refused` if the answers to those reads say nothing, since the terminal had no rights.
   */
  async authenticate(choice: TerminalChain, queueReads: () => void): Promise<TerminalOutcome['outcome']> {
    const { card, session } = this.chip;
    const run = {
      version: 1,
      terminal: { certificate: choice.terminal.certificate, sign: (data: Buffer) => signWith(choice, data) },
      chain: choice.chain,
      chipId: this.#chipId(),
      ephemeralKey: this.route.ephemeralKey(),
      longCommands: this.#longCommands,
    } as const;
    const outcomes: TerminalOutcome[] = [];
    this.trustPoints.forget();
    session.queueSelect(this.route.directory);
    await authenticateTerminal(card, run, (outcome) => outcomes.push(outcome));
    if (outcomes.length === 0) {
      queueReads();
      await card.flush();
    }
    const [outcome] = outcomes;
    if (outcome?.outcome === 'authenticated') {
      this.#accept(choice);
    } else if (outcome !== undefined) {
      this.#prepareRetry(outcome);
    }
    return outcome?.outcome ?? 'interrupted';
  }

  #accept({ terminal, chain: [first = terminal.certificate] }: TerminalChain): void {
    this.#opening = this.chip.session.openings;
    this.accepted = {
      certificate: terminal.certificate.holderReference,
      trustPoint: first.authorityReference,
      location: this.route.directory === 'master-file' ? 'master-file' : 'application',
    };
  }

  /** ID_IC (§7.1.2). Early passports with PACE expect what is printed, as after BAC. */
  #chipId(): Buffer {
    const { access, accessKey } = this.chip;
    if (access.pace !== undefined && !this.#printedChipId) {
      return access.pace.chipId;
    }
    if (accessKey === undefined) {
      throw new Unobtainable('extended-access-not-offered', 'the chip was opened without BAC or PACE');
    }
    const printed = accessKey.kind === 'can' ? accessKey.can : mrzInformation(accessKey).slice(0, -DATES_LENGTH);
    return Buffer.from(printed, 'latin1');
  }

  #prepareRetry(failure: TerminalFailure): void {
    if (failure.outcome === 'interrupted') {
      // Once the chip has accepted a form, a break is a glitch.
      if (this.accepted === undefined) {
        this.#longCommands = this.#longCommands === 'chained' ? 'extended' : 'chained';
      }
      if (this.accepted === undefined && ++this.#interruptions === MAX_INTERRUPTIONS) {
        throw new Unobtainable('sensitive-read-failed', failure.detail);
      }
    } else if (failure.stage === 'signature' && this.chip.access.pace !== undefined && !this.#printedChipId) {
      // A chip allows one try in a session (§7.1.3).
      this.#printedChipId = true;
      this.chip.session.close();
    } else {
      throw refusal(failure, this.chip);
    }
  }
}
