import { FormatError, TrustStore, decodeText, parseKeyPair, unwrapInput } from '#pki';
import {
  REQUEST_PROFILES,
  type RequestProfile,
  bareTranscript,
  onlineTranscript,
  openDcApiResponse,
  parseOnlineHandover,
  parseRequestProfiles,
  verifyMdoc,
} from '#protocols';
import { type ExitStatus, UsageError, VERDICT_EXIT } from '../../exit.js';
import { MIB, readLimited } from '../../input-files.js';
import { renderResult } from '../../render/result.js';
import { note, printable, renderJson } from '../../render/terminal.js';
import { loadTrustFiles } from '../../trust-files.js';
import { parseProfile, parseTime } from './options.js';

export interface VerifyMdocFlags {
  readonly trust: readonly string[];
  readonly transcript?: string;
  readonly readerKey?: string;
  readonly request?: string;
  readonly requests?: string;
  readonly at?: string;
  readonly profile: string;
  readonly json?: boolean;
}

/** The largest response, as spaced hex in UTF-16. */
const MAX_RESPONSE_FILE_BYTES = 32 * MIB;
const MAX_SMALL_FILE_BYTES = 2 * MIB;

async function naming<T>(path: string, parse: () => T | Promise<T>): Promise<T> {
  try {
    return await parse();
  } catch (error) {
    throw error instanceof FormatError
      ? new UsageError(printable(`${path}: ${error.message}`), { cause: error })
      : error;
  }
}

async function readSmall<T>(path: string | undefined, parse: (file: Buffer) => T): Promise<T | undefined> {
  return path === undefined
    ? undefined
    : naming(path, async () => parse(await readLimited(path, MAX_SMALL_FILE_BYTES)));
}

function singleObject(file: Buffer): Buffer {
  const [object, ...others] = unwrapInput(file);
  if (object === undefined || others.length > 0) {
    throw new FormatError('malformed', 'the file must hold one object');
  }
  // No CBOR map, array or tag starts with a character of ASCII.
  if (object === file && /^[\t-~]+$/.test(file.toString('latin1', 0, 16))) {
    throw new FormatError('malformed', 'the file is text, but neither hex nor base64');
  }
  return object;
}

/** CBOR, or the JSON that an online transcript is built from. */
function parseTranscript(file: Buffer): Buffer {
  const text = decodeText(file).trim();
  if (!text.startsWith('{') && !text.includes('"protocol"')) {
    return bareTranscript(singleObject(file));
  }
  try {
    return onlineTranscript(parseOnlineHandover(JSON.parse(text)));
  } catch (error) {
    throw error instanceof SyntaxError ? new FormatError('malformed', 'the file looks like JSON, but is not') : error;
  }
}

async function chooseRequest({ request: name, requests: path }: VerifyMdocFlags): Promise<RequestProfile | undefined> {
  const requests = (await readSmall(path, parseRequestProfiles)) ?? new Map(Object.entries(REQUEST_PROFILES));
  const request = requests.get(name?.trim().toLowerCase() ?? '');
  if (request === undefined && (name !== undefined || path !== undefined)) {
    throw new UsageError(`--request takes one of: ${[...requests.keys()].join(', ')}`);
  }
  return request;
}

export async function runVerifyMdoc(named: string | undefined, flags: VerifyMdocFlags): Promise<ExitStatus> {
  // `--trust` takes every path that follows it, so a response that comes last is among them.
  const trustPaths = [...flags.trust];
  const path = named ?? (trustPaths.length > 1 ? trustPaths.pop() : undefined);
  if (path === undefined) {
    throw new UsageError('name the file with the response: idgate verify mdoc FILE --trust PATH');
  }
  const at = parseTime(flags.at);
  const profile = parseProfile(flags.profile);
  const request = await chooseRequest(flags);
  const file = await readLimited(path, MAX_RESPONSE_FILE_BYTES);
  const session = {
    sessionTranscript: await readSmall(flags.transcript, parseTranscript),
    eReaderKey: await readSmall(flags.readerKey, parseKeyPair),
  };
  const trust = new TrustStore(await loadTrustFiles(trustPaths, { at, warn: note, assume: 'iaca' }));

  const result = await naming(path, async () =>
    verifyMdoc(await openDcApiResponse(singleObject(file), session), { trust, at, profile, request, ...session }),
  );
  process.stdout.write(flags.json ? renderJson(result) : renderResult(result));
  return VERDICT_EXIT[result.verdict];
}
