// What this gateway asks of an mdoc, and the key with which it signs the request.
import type { CoseSigner } from '#pki';
import { REQUEST_PROFILES, type RequestProfile, parseReaderAuth, parseRequestProfiles } from '#protocols';
import { type Config, ConfigError } from '#runtime';
import { Refusal } from './refusal.js';
import { parsedSetting, readSetting } from './setting-files.js';

export interface MdocSetup {
  /** The shipped and the configured ones, by name. */
  readonly requests: ReadonlyMap<string, RequestProfile>;
  readonly readerAuth?: CoseSigner;
}

export function requestFor({ mdocRequest, mdocReaderRequests }: Config, readerId: string): string {
  return mdocReaderRequests?.get(readerId) ?? mdocRequest;
}

/** For a name that a caller gave. Throws a `Refusal`. */
export function requestNamed({ requests }: MdocSetup, name: string): RequestProfile {
  const request = requests.get(name);
  if (!request) {
    throw new Refusal('unknown-request', `There are: ${[...requests.keys()].join(', ')}.`);
  }
  return request;
}

/** Whether `valid` means more under this request than "genuine", as it does for an age. */
export function setsCondition({ documents }: RequestProfile): boolean {
  return documents
    .flatMap(({ nameSpaces }) => Object.values(nameSpaces).flatMap((elements) => Object.values(elements)))
    .some(({ mustBe }) => mustBe !== undefined);
}

async function loadRequests({ mdocRequestsFile: path }: Config): Promise<MdocSetup['requests']> {
  if (path === undefined) {
    return new Map(Object.entries(REQUEST_PROFILES));
  }
  const file = await readSetting('IDGATE_MDOC_REQUESTS_FILE', path);
  return parsedSetting(`IDGATE_MDOC_REQUESTS_FILE ${path}`, () => parseRequestProfiles(file));
}

async function loadReaderAuth({ mdocReaderKeyFile, mdocReaderChainFile }: Config): Promise<CoseSigner | undefined> {
  if (mdocReaderKeyFile === undefined) {
    if (mdocReaderChainFile !== undefined) {
      throw new ConfigError('IDGATE_MDOC_READER_CHAIN_FILE is set, but not its key, IDGATE_MDOC_READER_KEY_FILE');
    }
    return undefined;
  }
  const key = await readSetting('IDGATE_MDOC_READER_KEY_FILE', mdocReaderKeyFile);
  const chain = mdocReaderChainFile ? await readSetting('IDGATE_MDOC_READER_CHAIN_FILE', mdocReaderChainFile) : key;
  return parsedSetting('IDGATE_MDOC_READER_KEY_FILE and IDGATE_MDOC_READER_CHAIN_FILE', () =>
    parseReaderAuth(key, chain),
  );
}

/** Throws a `ConfigError`. */
export async function loadMdocSetup(config: Config): Promise<MdocSetup> {
  const requests = await loadRequests(config);
  const named = [
    ['IDGATE_MDOC_REQUEST', config.mdocRequest],
    ...[...(config.mdocReaderRequests?.values() ?? [])].map((name) => ['IDGATE_MDOC_READER_REQUESTS', name] as const),
  ] as const;
  for (const [setting, name] of named) {
    if (!requests.has(name)) {
      const known = [...requests.keys()].join(', ');
      throw new ConfigError(`${setting} names the request profile ${JSON.stringify(name)}; there are ${known}`);
    }
  }
  return { requests, readerAuth: await loadReaderAuth(config) };
}
