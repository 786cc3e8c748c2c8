// A phone at a reader, under a request profile that chooses between device retrieval and server retrieval.
import { FormatError } from '#pki';
import {
  type AbortReason,
  Aborted,
  type FrameChannel,
  type MdocData,
  type Profile,
  type RequestProfile,
  type Result,
  type ServerToken,
  askingForTokens,
  decideVerdict,
  tokensOfEngagement,
  tokensOfResponse,
  withoutTokens,
} from '#protocols';
import type { Retrieval, RetrievalProxy } from './proxy.js';

export interface PhoneRetrieval extends Omit<Retrieval, 'tokenFrom'> {
  readonly channel: FrameChannel;
  /** Device retrieval over the channel, which it closes. */
  readonly askDevice: (request: RequestProfile) => Promise<Result>;
}

/**
 * The request never reached the phone. Once it may have, silence or a dropped link can be the holder's refusal, or mean
 * that someone else now stands at the reader.
 */
const LINK_FAULTS: readonly (AbortReason | undefined)[] = ['no-common-transport', 'device-not-found'];
/** What the issuer's server may have although the phone does not. */
const LACKING: readonly (string | undefined)[] = ['element-withheld', 'document-withheld', 'no-elements'];

/** A failure is left for device retrieval to meet again, and to report. */
async function engagedTokens(channel: FrameChannel): Promise<ServerToken[]> {
  try {
    return tokensOfEngagement(await channel.engagement());
  } catch (error) {
    if (error instanceof Aborted || error instanceof FormatError) {
      return [];
    }
    throw error;
  }
}

function afterFallback(result: Result, first: Result, from: 'Device' | 'Server'): Result {
  const cause = first.reason ?? 'requested data is missing';
  const warning = { code: 'retrieval-fallback', message: `${from} retrieval was tried first: ${cause}` };
  return withEffortOf(first, { ...result, warnings: [...result.warnings, warning] });
}

function withEffortOf({ stats }: Result, result: Result): Result {
  const { durationMs, roundTrips, apdus } = result.stats;
  return {
    ...result,
    stats: { durationMs: durationMs + stats.durationMs, roundTrips: roundTrips + stats.roundTrips, apdus },
  };
}

const isFinal = ({ verdict }: Result): boolean => verdict === 'aborted' || verdict === 'invalid';
const shown = (result: Result): Result =>
  result.verdict === 'aborted' ? result : { ...result, data: withoutTokens(result.data as MdocData) };

/** A document that the profile would not accept, such as one that may be revoked, proves no possession. */
function tokensOf(result: Result, profile: Profile): ServerToken[] {
  const tokens = isFinal(result) ? [] : tokensOfResponse(result.data as MdocData);
  const proofs = result.checks.filter(({ id }) => id !== 'requested-data');
  return decideVerdict(proofs, profile) === 'valid'
    ? tokens
    : tokens.map((token) => ({ ...token, boundBy: undefined }));
}

/** The tokens were our addition to the request, so a document with nothing else has answered none of it. */
function discountingTokens(result: Result): Result {
  const isEmpty = ({ elements, deviceElements }: MdocData['documents'][number]): boolean =>
    Object.keys({ ...elements, ...deviceElements }).length === 0;
  if (isFinal(result) || !withoutTokens(result.data as MdocData).documents.some(isEmpty)) {
    return result;
  }
  const empty = {
    status: 'indeterminate',
    reason: 'no-elements',
    message: 'The document discloses no element',
  } as const;
  const checks = result.checks.map((check) =>
    check.id === 'requested-data' && check.status === 'passed' ? { ...check, ...empty } : check,
  );
  return { ...result, verdict: 'indeterminate', checks };
}

async function deviceFirst(
  proxy: RetrievalProxy,
  phone: PhoneRetrieval,
  engaged: readonly ServerToken[],
): Promise<Result> {
  const first = discountingTokens(await phone.askDevice(askingForTokens(phone.request, 'too')));
  const isLacking = first.checks.some(({ id, reason }) => id === 'requested-data' && LACKING.includes(reason));
  // A holder who withholds an element and the token has refused it, whatever the engagement held.
  const [tokens, tokenFrom] = LINK_FAULTS.includes(first.reason)
    ? ([engaged, 'engagement'] as const)
    : ([isLacking ? tokensOf(first, phone.profile) : [], 'device-response'] as const);
  return proxy.allows(tokens)
    ? afterFallback(await proxy.retrieve(tokens, { ...phone, tokenFrom }), first, 'Device')
    : shown(first);
}

async function serverOnly(
  proxy: RetrievalProxy,
  phone: PhoneRetrieval,
  engaged: readonly ServerToken[],
): Promise<Result> {
  if (engaged.length > 0) {
    return proxy.retrieve(engaged, { ...phone, tokenFrom: 'engagement' });
  }
  const first = await phone.askDevice(askingForTokens(phone.request, 'only'));
  return isFinal(first)
    ? shown(first)
    : withEffortOf(
        first,
        await proxy.retrieve(tokensOf(first, phone.profile), { ...phone, tokenFrom: 'device-response' }),
      );
}

/** Only a retrieval that did not finish is followed by the other: `invalid` is never given a second chance. */
async function serverFirst(
  proxy: RetrievalProxy,
  phone: PhoneRetrieval,
  engaged: readonly ServerToken[],
): Promise<Result> {
  if (!proxy.allows(engaged)) {
    return deviceFirst(proxy, phone, []);
  }
  const first = await proxy.retrieve(engaged, { ...phone, tokenFrom: 'engagement' });
  return first.verdict === 'aborted' && !phone.signal?.aborted
    ? afterFallback(await phone.askDevice(phone.request), first, 'Server')
    : first;
}

const WAYS = { server: serverOnly, 'device-then-server': deviceFirst, 'server-then-device': serverFirst };

export async function retrieveFromPhone(proxy: RetrievalProxy, phone: PhoneRetrieval): Promise<Result> {
  const { request, channel, askDevice } = phone;
  const { retrieval = 'device' } = request;
  if (retrieval === 'device') {
    return askDevice(request);
  }
  return WAYS[retrieval](proxy, phone, await engagedTokens(channel));
}
