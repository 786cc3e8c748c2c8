import { LinkError, type Phone, PhoneError } from '#messaging';
import {
  ABORT_MESSAGES,
  type AbortReason,
  Aborted,
  type FrameChannel,
  type MdocData,
  type RequestProfile,
  type Result,
  TRANSPORT_NAMES,
  type TransportName,
  inspectMdoc,
  splitByRetention,
} from '#protocols';
import { unlessAborted } from '#protocols/transport';
import { profileNamed } from '../profiles.js';
import { retrieveFromPhone } from '../server-retrieval/phone.js';
import type { SessionContext } from './context.js';
import type { ReadResult, Reading } from './reading.js';

function asAborted(error: unknown): unknown {
  if (error instanceof PhoneError) {
    // A newer agent may know reasons that this gateway does not.
    return new Aborted(
      Object.hasOwn(ABORT_MESSAGES, error.reason) ? (error.reason as AbortReason) : 'device-error',
      error.detail,
    );
  }
  if (!(error instanceof LinkError)) {
    return error;
  }
  return error.reason === 'card-removed'
    ? new Aborted('device-lost', 'another document was presented')
    : new Aborted(error.reason === 'card-timeout' ? 'device-timeout' : error.reason);
}

/** Keeps the last message back, so that it can travel with the outcome and costs no event of its own. */
class RemoteChannel implements FrameChannel {
  transport?: TransportName;
  lastMessage?: Buffer;
  #engagement?: ReturnType<Phone['engagement']>;

  constructor(
    private readonly phone: Phone,
    private readonly reading: Reading,
  ) {}

  engagement(): ReturnType<Phone['engagement']> {
    return (this.#engagement ??= this.#ask(() => this.phone.engagement()));
  }

  async exchange(request: Buffer): Promise<Buffer> {
    const { message, transport } = await this.#ask(() => this.phone.exchange(request));
    this.transport = TRANSPORT_NAMES.find((name) => name === transport);
    return message;
  }

  close(lastMessage: Buffer = Buffer.alloc(0)): void {
    this.lastMessage = lastMessage;
  }

  async #ask<T>(call: () => Promise<T>): Promise<T> {
    const { signal, recorder } = this.reading;
    signal.throwIfAborted();
    try {
      return await recorder.roundTrip(0, () => unlessAborted(signal, call()));
    } catch (error) {
      throw asAborted(error);
    }
  }
}

/** Asks the phone at a reader for its document, and verifies it. */
export async function readMdoc(phone: Phone, reading: Reading, context: SessionContext): Promise<ReadResult> {
  const { session, signal, recorder } = reading;
  const { span } = reading.reader;
  const request = context.mdoc.requests.get(session.request ?? '');
  if (!request) {
    throw new RangeError("The session's request profile is not configured at this gateway");
  }
  const channel = new RemoteChannel(phone, reading);
  const { proxy, clock } = context;
  const common = { id: session.id, trust: context.trust(), profile: profileNamed(session.profile) };
  const askDevice = (asked: RequestProfile): Promise<Result> =>
    inspectMdoc(channel, {
      ...common,
      at: clock(),
      clock,
      request: asked,
      readerAuth: context.mdoc.readerAuth,
      onStep: recorder.onStep,
    });
  const result = await retrieveFromPhone(proxy, { ...common, request, channel, askDevice, clock, signal, span });
  const { lastMessage } = channel;
  if (result.verdict === 'aborted') {
    return { result, lastMessage };
  }
  context.askForStatusLists(result.data as MdocData);
  const { retained, transient } = splitByRetention(result.data as MdocData, request);
  return { result: { ...result, data: retained }, transient, lastMessage };
}
