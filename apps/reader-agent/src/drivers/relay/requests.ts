import type { AgentMessage, Message, Request } from './messages.js';

type Answer = Message<'done' | 'failed'>;

/** Matches a client's answers to the agent's requests. Their time limits are the callers'. */
export class Requests {
  private readonly waiting = new Map<number, (answer?: Answer) => void>();
  private lastId = 0;

  constructor(readonly send: (message: AgentMessage) => void) {}

  /** @param signal Aborted when the card or the link is over. */
  ask(request: Request, signal: AbortSignal): Promise<Message<'done'>> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const id = ++this.lastId;
      const giveUp = (): void => {
        settle();
      };
      const settle = (answer?: Answer): void => {
        this.waiting.delete(id);
        signal.removeEventListener('abort', giveUp);
        if (answer?.type === 'done') {
          resolve(answer);
        } else {
          reject(new Error(`The relay's client did not ${request.type}`));
        }
      };
      this.waiting.set(id, settle);
      signal.addEventListener('abort', giveUp);
      this.send({ ...request, id });
    });
  }

  /** An answer that nobody waits for any more is dropped. */
  answered(answer: Answer): void {
    this.waiting.get(answer.id)?.(answer);
  }
}
