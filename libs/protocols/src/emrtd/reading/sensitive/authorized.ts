// Reads under a terminal's rights. They end with secure messaging, so after each restart the chip and then the
// terminal are authenticated again, and reading goes on where it stopped.
import type { Terminal, TerminalSource } from '#pki';
import { statusText } from '../../../iso7816/apdu.js';
import { successData } from '../../../iso7816/card.js';
import { step } from '../../../result/steps.js';
import type { Harvest } from './harvest.js';
import { type Reading, applicationReading, groupReading, readFailure } from './readings.js';
import { type NotRead, type SensitiveRequest, isGroup, isLds2, lackingRight, rightsFor } from './requests.js';
import type { OpenChip } from './routes.js';
import type { PassportTerminal } from './terminal.js';

export class AuthorizedReader {
  /** Each with the refusal of its application, once there is one. */
  #readings = new Map<Reading, NotRead | undefined>();

  constructor(
    private readonly chip: OpenChip,
    private readonly terminal: PassportTerminal,
    private readonly request: SensitiveRequest,
    private readonly harvest: Harvest,
  ) {}

  /** Settles all that is pending, or throws. */
  async read(terminals: TerminalSource): Promise<void> {
    const { chip, terminal, request, harvest } = this;
    while (harvest.pending.length > 0) {
      if (terminal.isAuthenticated) {
        const name = harvest.pending.some(isGroup) ? 'read-sensitive-groups' : 'read-records';
        await step(request, name, () => chip.session.round(this.#queueRound));
      } else {
        await step(request, 'terminal-authentication', () => this.#authenticate(terminals));
      }
      for (const [reading, refusal] of this.#readings) {
        if (refusal === undefined) {
          reading.deliver(harvest);
        } else {
          harvest.settle(reading.names, refusal);
        }
      }
    }
  }

  async #authenticate(terminals: TerminalSource): Promise<void> {
    const { terminal, harvest } = this;
    const choice = await terminal.choose(terminals, this.request.at, harvest.pending.flatMap(rightsFor));
    this.#dropForbidden(choice.terminal);
    if (harvest.pending.length === 0) {
      return;
    }
    if (this.#readings.size === 0) {
      this.#readings = new Map(this.#plan(choice.terminal).map((reading) => [reading, undefined]));
    }
    if ((await terminal.authenticate(choice, this.#queueRound)) === 'refused') {
      this.#readings.clear();
    }
    harvest.terminal = terminal.accepted ?? harvest.terminal;
  }

  /** Some chips end the session when they are asked for what the terminal may not have. */
  #dropForbidden({ rights, certificate }: Terminal): void {
    for (const name of this.harvest.pending) {
      const right = lackingRight(name, rights);
      if (right !== undefined) {
        const message = `the chain of ${certificate.holderReference} does not grant ${right}`;
        this.harvest.settle([name], { reason: 'terminal-right-missing', message });
      }
    }
  }

  #plan({ rights }: Terminal): Reading[] {
    const { card, session } = this.chip;
    const { pending } = this.harvest;
    return [
      groupReading(pending.filter(isGroup), session.newReader()),
      ...pending.filter(isLds2).map((name) => applicationReading(name, card, session.newReader(), rights)),
    ];
  }

  /** The data groups come first and alone, since they and the additional biometrics could each fill half a batch. */
  readonly #queueRound = (): void => {
    const { pending } = this.harvest;
    const due = pending.some(isGroup) ? pending.filter(isGroup) : pending;
    for (const reading of [...this.#readings.keys()].filter(({ names }) => names.some((name) => due.includes(name)))) {
      this.chip.session.queueSelect(reading.directory, (reply) => {
        if (reply.kind === 'answer' && successData(reply) === undefined) {
          this.#readings.set(
            reading,
            readFailure(`selecting the application was answered with ${statusText(reply.status)}`),
          );
        }
      });
      reading.queueRound();
    }
  };
}
