// A session with a phone, at both ends of the link: first its engagement, then one whole message each way at a time.
import { type Command, MAX_DETAIL_LENGTH, type Message, type Response } from '../events/messages.js';

/** How the phone engaged, as the reader saw it. It is as secret as an MRZ: whoever has it can connect to the phone. */
export type PhoneEngagement =
  | { readonly kind: 'qr'; readonly text: string }
  | { readonly kind: 'nfc'; readonly handoverSelect: Buffer; readonly handoverRequest?: Buffer };

export interface PhoneAnswer {
  readonly message: Buffer;
  /** What carried it, such as `ble-central-client`. */
  readonly transport?: string;
}

/** The phone, or the way to it, failed. The link itself still works. */
export class PhoneError extends Error {
  override readonly name = 'PhoneError';

  /** @param detail The technical cause. Never personal or secret. */
  constructor(
    readonly reason: string,
    readonly detail?: string,
  ) {
    super(reason);
  }
}

/** Each call is one round trip. It rejects with a `PhoneError`, or at the gateway also with a `LinkError`. */
export interface Phone {
  engagement(): Promise<PhoneEngagement>;
  exchange(message: Buffer): Promise<PhoneAnswer>;
}

/** The phone of a session, as the agent's end needs it. */
export interface PhoneRelay extends Phone {
  /** The gateway has concluded. An empty last message means that the phone is to be told nothing more. */
  concluded(lastMessage: Buffer | undefined): void;
}

/** The agent's end. `undefined` for a command that is not for a phone. */
export async function answerForPhone(phone: Phone, command: Message<Command>): Promise<Message<Response> | undefined> {
  const [request] = command.parts;
  try {
    if (command.head.kind === 'engage') {
      const engagement = await phone.engagement();
      const parts =
        engagement.kind === 'qr'
          ? [Buffer.from(engagement.text)]
          : [engagement.handoverSelect, engagement.handoverRequest];
      return { head: { kind: 'engagement', by: engagement.kind }, parts: parts.filter((part) => part !== undefined) };
    }
    if (command.head.kind === 'message' && request) {
      const { message, transport } = await phone.exchange(request);
      return { head: { kind: 'message', transport }, parts: [message] };
    }
    return undefined;
  } catch (error) {
    if (error instanceof PhoneError) {
      return {
        head: { kind: 'failed', reason: error.reason, detail: error.detail?.slice(0, MAX_DETAIL_LENGTH) },
        parts: [],
      };
    }
    throw error;
  }
}

/** Sends a command, and resolves with an answer that `read` accepts. */
export type Call = <T>(command: Message<Command>, read: (answer: Message<Response>) => T | undefined) => Promise<T>;

function engagementIn({ head, parts: [first, second] }: Message<Response>): PhoneEngagement | undefined {
  if (head.kind !== 'engagement' || !first) {
    return undefined;
  }
  return head.by === 'qr'
    ? { kind: 'qr', text: first.toString() }
    : { kind: 'nfc', handoverSelect: first, handoverRequest: second };
}

function messageIn({ head, parts: [message] }: Message<Response>): PhoneAnswer | undefined {
  return head.kind === 'message' && message ? { message, transport: head.transport } : undefined;
}

/** The gateway's end. */
export function remotePhone(call: Call): Phone {
  async function ask<T>(command: Message<Command>, read: (answer: Message<Response>) => T | undefined): Promise<T> {
    const answer = await call(command, (message) => {
      const { head } = message;
      return head.kind === 'failed' ? new PhoneError(head.reason, head.detail) : read(message);
    });
    if (answer instanceof PhoneError) {
      throw answer;
    }
    return answer;
  }
  return {
    engagement: () => ask({ head: { kind: 'engage' }, parts: [] }, engagementIn),
    exchange: (message) => ask({ head: { kind: 'message' }, parts: [message] }, messageIn),
  };
}
