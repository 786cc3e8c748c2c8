import type { Opening, ReaderSession, SessionOutcome } from '#messaging';
import { ABORT_MESSAGES, type AbortReason, Aborted, type AccessKey } from '#protocols';
import { describeFault, traceFields } from '#runtime';
import type { AgentStore } from '#store';
import { Tasks, causeOf, within } from '../timing.js';
import type { SessionContext } from './context.js';
import { Deadline } from './deadline.js';
import { type Arrival, Intake, arrivalOf } from './intake.js';
import type { Outcomes } from './outcomes.js';
import { readDocument } from './read-document.js';
import { readMdoc } from './read-mdoc.js';
import type { ReadResult, Reading } from './reading.js';
import type { Task } from './task.js';
import { Recorder, type Timeline } from './timeline.js';

type Ending = SessionOutcome & Pick<ReadResult, 'lastMessage'>;

const abortedOutcome = (resultId: string, reason: AbortReason): SessionOutcome => ({
  resultId,
  verdict: 'aborted',
  reason,
  message: ABORT_MESSAGES[reason],
});

/** Runs the sessions that readers open at this gateway. */
export class SessionRunner {
  readonly #reading = new Map<string, { readonly reader: ReaderSession; readonly controller: AbortController }>();
  readonly #intake: Intake;
  readonly #tasks: Tasks;
  /** The sessions that count against IDGATE_MAX_SESSIONS. */
  #admitted = 0;
  /** How to serve the presentations that came during a drain. */
  #held?: (() => void)[];
  #drained = false;

  constructor(
    private readonly context: SessionContext,
    private readonly outcomes: Outcomes,
    private readonly agents: AgentStore,
    private readonly batching?: boolean,
  ) {
    this.#intake = new Intake(context, outcomes, agents);
    this.#tasks = new Tasks(context.logger);
  }

  /** Resolves once the store knows of the session; never, for one that is left to the next gateway. */
  accept(reader: ReaderSession): Promise<void> {
    return new Promise((onStored) => {
      const { id, agentId, readerId, phone } = reader;
      const arrival = arrivalOf({ id, agentId, readerId, isPhone: phone !== undefined }, onStored);
      const serve = (): void => {
        this.#tasks.run('An agent could not be told the outcome', this.#serve(reader, arrival));
      };
      if (this.#held) {
        this.#held.push(serve);
      } else {
        serve();
      }
    });
  }

  async recordMissed(opening: Opening): Promise<void> {
    await this.#intake.turnAway(arrivalOf(opening), 'gateway-lost');
  }

  /** Stops reading for a session, if it runs here. */
  interrupt(sessionId: string, reason: AbortReason): void {
    this.#reading.get(sessionId)?.controller.abort(new Aborted(reason));
  }

  /** Frees the readers of revoked agents. No verdict depends on it: each is checked again before it is given. */
  async interruptRevoked(): Promise<void> {
    const reading = [...this.#reading];
    const ids = [...new Set(reading.map(([, { reader }]) => reader.agentId))];
    const found = await Promise.all(ids.map((id) => this.agents.find(id)));
    const keys = new Map(ids.map((id, i) => [id, found[i]?.publicKey]));
    for (const [id, { reader }] of reading) {
      if (keys.get(reader.agentId) !== reader.agentPublicKey) {
        this.interrupt(id, 'agent-revoked');
      }
    }
  }

  async renewLeases(): Promise<void> {
    if (this.#reading.size > 0) {
      await this.context.store.renewLeases([...this.#reading.keys()], this.context.leaseMs);
    }
  }

  /** Gives an outcome to the sessions that ended while none could be recorded. */
  recordLate(): Promise<void> {
    return this.#intake.recordLate();
  }

  /**
   * Lets running sessions finish within the limit. Any other ends `gateway-lost`, and its agent starts again.
   * Presentations that come meanwhile are not touched: Kafka gives them to the next gateway. Embedded, there is none.
   */
  async drain(limitMs: number): Promise<void> {
    const held: (() => void)[] = (this.#held = []);
    await within(limitMs, this.#tasks.idle()).catch(() => undefined);
    this.#drained = true;
    for (const id of this.#reading.keys()) {
      this.interrupt(id, 'gateway-lost');
    }
    if (!this.context.config.kafkaBrokers) {
      this.#held = undefined;
      for (const serve of held) {
        serve();
      }
    }
    await this.idle();
  }

  idle(): Promise<void> {
    return this.#tasks.idle();
  }

  async #serve(reader: ReaderSession, arrival: Arrival): Promise<void> {
    const { config, logger } = this.context;
    const about = { readerId: reader.readerId, ...traceFields(reader.span) };
    const refusal = this.#drained ? 'gateway-lost' : this.#admitted >= config.maxSessions ? 'overloaded' : undefined;
    let sessionId = arrival.newId;
    let outcome: Ending;
    this.#admitted += refusal ? 0 : 1;
    try {
      const opened = await this.#intake.open(arrival, refusal !== undefined);
      if ('duplicateOf' in opened) {
        // It belongs to the gateway that had it first, or to the sweep. The link forgets an unused session by itself.
        logger.info({ sessionId: opened.duplicateOf, ...about }, 'A session was delivered again, and is left alone');
        reader.span.end('duplicate');
        return;
      }
      const { session, accessKey, task } = opened;
      sessionId = session.id;
      outcome = refusal
        ? await this.#conclude(reader, { result: this.outcomes.aborted(session, refusal) })
        : await this.#run({
            reader,
            session,
            armedKey: accessKey as AccessKey | undefined,
            task: task as Task | undefined,
          });
    } catch (error) {
      logger.error(
        { err: causeOf(error), sessionId, ...about },
        'No verdict is given: the outcome could not be recorded',
      );
      this.#intake.postpone(arrival);
      outcome = abortedOutcome(sessionId, 'internal-error');
    } finally {
      this.#admitted -= refusal ? 0 : 1;
    }
    await reader.close(outcome, outcome.lastMessage);
  }

  async #conclude(
    { span }: ReaderSession,
    { result, transient, lastMessage }: ReadResult,
    timeline?: Timeline,
  ): Promise<Ending> {
    const { verdict, reason, message } = await this.outcomes.conclude(result.id, result, { transient, timeline, span });
    return { resultId: result.id, verdict, reason, message, lastMessage };
  }

  async #run(opened: Pick<Reading, 'reader' | 'session' | 'armedKey' | 'task'>): Promise<Ending> {
    const { reader, session } = opened;
    const { config, store, metrics } = this.context;
    const controller = new AbortController();
    const deadline = new Deadline(reader.phone ? config.mdocSessionTimeoutMs : config.sessionTimeoutMs, () => {
      this.interrupt(session.id, 'session-timeout');
    });
    const recorder = new Recorder(reader.span, (step) => {
      this.#tasks.run("A session's progress could not be reported", store.reportProgress(session, step));
    });
    this.#reading.set(session.id, { reader, controller });
    metrics.activeSessions.add(1);
    try {
      const { signal } = controller;
      const read = await this.#read({ ...opened, signal, deadline, recorder, batching: this.batching });
      const { kind } = read.result;
      const standing = (await this.#isRevoked(reader))
        ? { result: this.outcomes.aborted({ ...session, kind }, 'agent-revoked'), lastMessage: read.lastMessage }
        : read;
      return await this.#conclude(reader, standing, recorder.timeline);
    } finally {
      deadline.clear();
      this.#reading.delete(session.id);
      metrics.activeSessions.add(-1);
    }
  }

  async #read(reading: Reading): Promise<ReadResult> {
    const { reader, session, armedKey, task } = reading;
    const aborted = (reason: AbortReason): ReadResult => ({ result: this.outcomes.aborted(session, reason) });
    // An embedded store loses an armed key or task in a restart. Going on without would answer another question.
    if (this.#drained || (session.hasAccessKey && !armedKey) || (session.hasTask && !task)) {
      return aborted('gateway-lost');
    }
    try {
      if (!reader.phone) {
        return { result: await readDocument(reading, this.context) };
      }
      return (armedKey ?? task) ? aborted('wrong-document') : await readMdoc(reader.phone, reading, this.context);
    } catch (error) {
      if (error instanceof Aborted) {
        return aborted(error.reason);
      }
      this.context.logger.error(
        { fault: describeFault(error), sessionId: session.id, ...traceFields(reader.span) },
        'A session failed',
      );
      return aborted('internal-error');
    }
  }

  async #isRevoked({ agentId, agentPublicKey }: ReaderSession): Promise<boolean> {
    return (await this.agents.find(agentId))?.publicKey !== agentPublicKey;
  }
}
