import { randomUUID } from 'node:crypto';
import type { ReaderSession, SessionOutcome } from '#messaging';
import { ABORT_MESSAGES, type AbortReason, Aborted, type AccessKey } from '#protocols';
import { describeFault, traceFields } from '#runtime';
import type { AgentStore } from '#store';
import { requestFor, setsCondition } from '../mdoc-setup.js';
import { profileFor } from '../profiles.js';
import { Tasks, causeOf, within } from '../timing.js';
import type { SessionContext } from './context.js';
import type { Outcomes } from './outcomes.js';
import { type Reading, readDocument } from './read-document.js';
import { type MdocReading, readMdoc } from './read-mdoc.js';

/** Sessions remembered while the store or the audit log is down: an hour of a busy terminal. */
const MAX_UNRECORDED = 10_000;

type Presentation = Parameters<SessionContext['store']['open']>[0];

type Ending = SessionOutcome & Pick<MdocReading, 'lastMessage'>;

const abortedOutcome = (resultId: string, reason: AbortReason): SessionOutcome => ({
  resultId,
  verdict: 'aborted',
  reason,
  message: ABORT_MESSAGES[reason],
});

/** Runs the sessions that readers open at this gateway. */
export class SessionRunner {
  readonly #reading = new Map<string, { readonly reader: ReaderSession; readonly controller: AbortController }>();
  readonly #unrecorded = new Set<Presentation>();
  readonly #tasks: Tasks;
  /** Presentations that came during a drain. Turned away at once, their agents would come straight back. */
  #held?: ReaderSession[];
  #drained = false;

  constructor(
    private readonly context: SessionContext,
    private readonly outcomes: Outcomes,
    private readonly agents: AgentStore,
    private readonly batching?: boolean,
  ) {
    this.#tasks = new Tasks(context.logger);
  }

  accept(reader: ReaderSession): void {
    if (this.#held) {
      this.#held.push(reader);
    } else {
      this.#tasks.run('An agent could not be told the outcome', this.#serve(reader));
    }
  }

  /** Stops reading for a session, if it runs here. */
  interrupt(sessionId: string, reason: AbortReason): void {
    this.#reading.get(sessionId)?.controller.abort(new Aborted(reason));
  }

  /** Frees the readers of revoked agents. No verdict depends on it: each is checked again before it is given. */
  async interruptRevoked(): Promise<void> {
    const checks = [...this.#reading].map(async ([id, { reader }]) => {
      if (await this.#isRevoked(reader)) {
        this.interrupt(id, 'agent-revoked');
      }
    });
    await Promise.all(checks);
  }

  async renewLeases(): Promise<void> {
    if (this.#reading.size > 0) {
      await this.context.store.renewLeases([...this.#reading.keys()], this.context.leaseMs);
    }
  }

  /** Gives an outcome to the sessions that ended while none could be recorded. */
  async recordLate(): Promise<void> {
    for (const presentation of this.#unrecorded) {
      const opened = await this.context.store.open({ ...presentation, leaveArmed: true });
      const session = 'session' in opened ? opened.session : await this.context.store.get(opened.duplicateOf);
      if (session) {
        await this.outcomes.conclude(session.id, this.outcomes.aborted(session, 'internal-error'), { takeOver: true });
      }
      this.#unrecorded.delete(presentation);
    }
  }

  /** Lets running sessions finish within the limit. Any other ends `gateway-lost`, and its agent starts again. */
  async drain(limitMs: number): Promise<void> {
    const held: ReaderSession[] = (this.#held = []);
    await within(limitMs, this.#tasks.idle()).catch(() => undefined);
    this.#drained = true;
    this.#held = undefined;
    for (const id of this.#reading.keys()) {
      this.interrupt(id, 'gateway-lost');
    }
    for (const reader of held) {
      this.accept(reader);
    }
    await this.idle();
  }

  idle(): Promise<void> {
    return this.#tasks.idle();
  }

  async #serve(reader: ReaderSession): Promise<void> {
    const { config, store, leaseMs, logger } = this.context;
    const { agentId, readerId } = reader;
    const mdoc = reader.phone && ({ kind: 'mdoc', request: requestFor(config, readerId) } as const);
    const session = { id: randomUUID(), agentId, readerId, profile: profileFor(config, readerId), ...mdoc };
    let presentation: Presentation = { id: reader.id, session, leaseMs, leaveArmed: this.#drained };
    let sessionId: string = session.id;
    let outcome: Ending;
    try {
      const group = (await this.agents.findReader(readerId))?.group;
      presentation = { ...presentation, session: { ...session, group } };
      const opened = await store.open(presentation);
      if ('duplicateOf' in opened) {
        // It belongs to the gateway that had it first, or to the sweep. The link forgets an unused session by itself.
        logger.info(
          { sessionId: opened.duplicateOf, readerId, ...traceFields(reader.span) },
          'A session was delivered again, and is left alone',
        );
        reader.span.end('duplicate');
        return;
      }
      sessionId = opened.session.id;
      outcome = await this.#run({
        reader,
        session: opened.session,
        armedKey: opened.accessKey as AccessKey | undefined,
      });
    } catch (error) {
      logger.error(
        { err: causeOf(error), sessionId, readerId, ...traceFields(reader.span) },
        'No verdict is given: the outcome could not be recorded',
      );
      if (this.#unrecorded.size < MAX_UNRECORDED) {
        this.#unrecorded.add(presentation);
      }
      outcome = abortedOutcome(sessionId, 'internal-error');
    }
    await reader.close(outcome, outcome.lastMessage);
  }

  async #run(reading: Omit<Reading, 'signal'>): Promise<Ending> {
    const { id } = reading.session;
    const { config, metrics } = this.context;
    const controller = new AbortController();
    const limit = setTimeout(
      () => {
        this.interrupt(id, 'session-timeout');
      },
      reading.reader.phone ? config.mdocSessionTimeoutMs : config.sessionTimeoutMs,
    );
    this.#reading.set(id, { reader: reading.reader, controller });
    metrics.activeSessions.add(1);
    try {
      const read = await this.#read({
        ...reading,
        signal: controller.signal,
        batching: this.batching,
      });
      const { result, transient }: MdocReading = (await this.#isRevoked(reading.reader))
        ? { result: this.outcomes.aborted(reading.session, 'agent-revoked') }
        : read;
      const { verdict, reason, message } = await this.outcomes.conclude(id, result, {
        transient,
        span: reading.reader.span,
      });
      return { resultId: id, verdict, reason, message, lastMessage: read.lastMessage };
    } finally {
      clearTimeout(limit);
      this.#reading.delete(id);
      metrics.activeSessions.add(-1);
    }
  }

  async #read(reading: Reading): Promise<MdocReading> {
    const { reader, session, armedKey, signal } = reading;
    // An embedded store loses an armed key in a restart. Going on with a scan would answer for another document.
    if (this.#drained || (session.hasAccessKey && !armedKey)) {
      return { result: this.outcomes.aborted(session, 'gateway-lost') };
    }
    if (!this.#canAnswer(reading)) {
      return { result: this.outcomes.aborted(session, 'wrong-document') };
    }
    try {
      return reader.phone
        ? await readMdoc(reader.phone, session, signal, this.context, reader.span)
        : { result: await readDocument(reading, this.context) };
    } catch (error) {
      this.context.logger.error(
        { fault: describeFault(error), sessionId: session.id, ...traceFields(reader.span) },
        'A session failed',
      );
      return { result: this.outcomes.aborted(session, 'internal-error') };
    }
  }

  async #isRevoked({ agentId, agentPublicKey }: ReaderSession): Promise<boolean> {
    return (await this.agents.find(agentId))?.publicKey !== agentPublicKey;
  }

  /** A phone is not the document whose MRZ was given, and a child's genuine passport must not pass an age check. */
  #canAnswer({ reader, session, armedKey }: Reading): boolean {
    if (armedKey) {
      return !reader.phone;
    }
    const { config, mdoc } = this.context;
    const request = mdoc.requests.get(session.request ?? requestFor(config, session.readerId));
    return reader.phone !== undefined || (request !== undefined && !setsCondition(request));
  }
}
