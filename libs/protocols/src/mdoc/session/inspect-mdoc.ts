import { type CoseCurveName, type CoseKeyPair, type CoseSigner, FormatError, generateKeyPair } from '#pki';
import { Aborted, type Findings, type Result, type Stats, abortedResult, concludedResult } from '../../result/index.js';
import { type StepOptions, step } from '../../result/steps.js';
import type { Engagement } from '../engagement/engagement.js';
import type { MdocData } from '../model/data.js';
import { buildDeviceRequest } from '../request/build.js';
import { checkRequest } from '../request/parse-profile.js';
import type { RequestProfile } from '../request/profile.js';
import type { FrameChannel, TransportName } from '../transport/channel.js';
import type { MdocOptions } from '../verify/options.js';
import { examineMdoc } from '../verify/verify.js';
import { joinRequests } from './join-requests.js';
import { SESSION_TERMINATION } from './messages.js';
import { MAX_REQUESTS, requestsOf } from './sequence.js';
import { MdocSession } from './session.js';

export interface InspectMdocOptions
  extends Omit<MdocOptions, 'request' | 'sessionTranscript' | 'eReaderKey'>, StepOptions {
  readonly request: RequestProfile;
  /**
   * Given what has been found so far, a further request for the same session, or `undefined` to end it. It is not
   * called once a check has failed. All responses are judged together, against all requests.
   */
  readonly followUp?: (found: Findings<MdocData>) => RequestProfile | undefined;
  /**
   * Gives the time at which each response is judged, in place of `at`. A holder may take minutes to consent, and an
   * MSO may be issued, or expire, meanwhile (ISO 18013-5 §9.3.1, step 5).
   */
  readonly clock?: () => Date;
  /** Signs each request (ISO 18013-5 §9.1.4). */
  readonly readerAuth?: CoseSigner;
  /** Makes EReaderKey. Only for replaying a recorded session: a key that is used twice proves nothing. */
  readonly ephemeralKey?: (curve: CoseCurveName) => CoseKeyPair;
}

export interface RetrievedMdocData extends MdocData {
  /** How the response came. */
  readonly retrieval: {
    readonly engagement: 'qr' | 'nfc-static' | 'nfc-negotiated';
    readonly transport?: TransportName;
  };
}

function engagementName(engagement: Engagement): RetrievedMdocData['retrieval']['engagement'] {
  return engagement.kind === 'qr' ? 'qr' : engagement.handoverRequest ? 'nfc-negotiated' : 'nfc-static';
}

/** Wallets report a refusal as a response with no document. That says nothing of the document, so it has no verdict. */
function throwIfRefused({ checks, data }: Findings<MdocData>): void {
  const reason = checks.find(({ id }) => id === 'requested-data')?.reason;
  if (reason === 'no-document') {
    throw new Aborted('holder-declined', 'the response holds no document that was asked for');
  }
  if (reason === 'response-error') {
    throw new Aborted('request-refused', `the response has status ${data.status}`);
  }
}

async function retrieve(
  session: MdocSession,
  options: InspectMdocOptions,
): Promise<Findings<MdocData> & { readonly at: Date }> {
  const { sessionTranscript, eReaderKey } = session;
  const responses: Buffer[] = [];
  const [first, ...planned] = requestsOf(options.request);
  let [next, asked] = [first, first];
  for (;;) {
    responses.push(
      await step(options, 'device-request', () =>
        session.request(buildDeviceRequest(next, { sessionTranscript, readerAuth: options.readerAuth })),
      ),
    );
    const at = options.clock?.() ?? options.at;
    let found: Findings<MdocData>;
    try {
      found = await step(options, 'verify-mdoc', () =>
        examineMdoc(responses, { ...options, at, request: asked, sessionTranscript, eReaderKey }),
      );
    } catch (error) {
      throw error instanceof FormatError ? session.undecodable(error.message) : error;
    }
    throwIfRefused(found);
    const further = found.checks.some(({ status }) => status === 'failed')
      ? undefined
      : (planned.shift() ?? options.followUp?.(found));
    if (further === undefined) {
      return { ...found, at };
    }
    if (responses.length === MAX_REQUESTS) {
      throw new RangeError(`A session has at most ${MAX_REQUESTS} requests`);
    }
    [next, asked] = [further, joinRequests(asked, further)];
    // §7.2.5 allows two ages in a whole session. With more, a birthday could be searched for.
    checkRequest(asked);
  }
}

/**
 * Asks the mdoc on a channel for its data, verifies the answer, and ends the session: ISO 18013-5 device retrieval.
 * A session that cannot finish gives an `aborted` result. The channel is closed in every case.
 *
 * @example
 * const result = await inspectMdoc(MdocConnection.fromQr(scannedText, radios), {
 *   request: REQUEST_PROFILES['age-over-21'],
 *   trust: new TrustStore({ anchors }),
 *   at: new Date(),
 *   clock: () => new Date(),
 * });
 */
export async function inspectMdoc(
  channel: FrameChannel,
  options: InspectMdocOptions,
): Promise<Result<RetrievedMdocData | Record<string, never>>> {
  const started = performance.now();
  let roundTrips = 1;
  const stats = (): Stats => ({ durationMs: Math.round(performance.now() - started), roundTrips, apdus: 0 });
  const exchange = (message: Buffer): Promise<Buffer> => {
    roundTrips++;
    return channel.exchange(message);
  };
  let session: MdocSession | undefined;
  try {
    const engagement = await step(options, 'device-engagement', () => channel.engagement());
    session = await step(
      options,
      'session-establishment',
      () => new MdocSession({ exchange }, engagement, options.ephemeralKey ?? generateKeyPair),
    );
    const { at, ...found } = await retrieve(session, options);
    const retrieval = { engagement: engagementName(engagement), transport: channel.transport };
    return concludedResult('mdoc', { ...found, data: { ...found.data, retrieval } }, stats(), { ...options, at });
  } catch (error) {
    if (error instanceof Aborted) {
      return abortedResult('mdoc', error, stats(), options);
    }
    throw error;
  } finally {
    channel.close(session ? session.end() : SESSION_TERMINATION);
  }
}
