// An mdoc's response that a caller received itself: over its own reader, OpenID4VP or the Digital Credentials API.
import { FormatError, parseKeyPair } from '#pki';
import {
  type MdocData,
  type OnlineHandover,
  type Result,
  bareTranscript,
  onlineTranscript,
  openDcApiResponse,
  verifyMdoc,
} from '#protocols';
import { requestNamed } from './mdoc-setup.js';
import { profileNamed } from './profiles.js';
import { Refusal } from './refusal.js';
import type { SessionContext } from './sessions/context.js';

export interface MdocPresentation {
  readonly deviceResponse: Buffer;
  readonly sessionTranscript?: Buffer;
  readonly handover?: OnlineHandover;
  /** In any form that a key file may have. */
  readonly readerKey?: Buffer;
  readonly request?: string;
  readonly at?: Date;
  readonly profile?: string;
  readonly keyId?: string;
}

async function readField<T>(field: keyof MdocPresentation, read: () => T | Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    throw error instanceof FormatError ? new Refusal('unreadable-document', `${field}: ${error.message}`) : error;
  }
}

/** Throws a `Refusal`. */
export async function verifyPresentation(
  presentation: MdocPresentation,
  { config, mdoc, trust, clock }: SessionContext,
): Promise<Result<MdocData>> {
  const {
    deviceResponse,
    sessionTranscript,
    handover,
    readerKey,
    at = clock(),
    profile = config.profile,
  } = presentation;
  const request = presentation.request === undefined ? undefined : requestNamed(mdoc, presentation.request);
  const session = {
    sessionTranscript: handover
      ? await readField('handover', () => onlineTranscript(handover))
      : await readField('sessionTranscript', () => sessionTranscript && bareTranscript(sessionTranscript)),
    eReaderKey: await readField('readerKey', () => readerKey && parseKeyPair(readerKey)),
  };
  return readField('deviceResponse', async () =>
    verifyMdoc(await openDcApiResponse(deviceResponse, session), {
      ...session,
      trust: trust(),
      at,
      profile: profileNamed(profile),
      request,
    }),
  );
}
