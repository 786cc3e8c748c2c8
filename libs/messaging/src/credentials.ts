import { z } from 'zod';
import { FormatError, decodeText } from '#pki/encoding';
import { parseJson } from './events/envelope.js';
import { id } from './events/schemas.js';
import { PRIVATE_KEY_PATTERN, PUBLIC_KEY_PATTERN } from './seal/identity.js';

/** All that an agent needs to prove who it is, and to know its gateways. It is a secret. */
export interface AgentCredentials {
  readonly version: 1;
  readonly agentId: string;
  readonly readerIds: readonly string[];
  readonly privateKey: string;
  readonly gatewayPublicKey: string;
}

const MAX_FILE_BYTES = 1024 * 1024;

const CREDENTIALS = z.object({
  version: z.literal(1),
  agentId: id,
  readerIds: z.array(id).min(1),
  privateKey: z.string().trim().regex(PRIVATE_KEY_PATTERN),
  gatewayPublicKey: z.string().trim().regex(PUBLIC_KEY_PATTERN),
});

export function formatAgentCredentials(credentials: AgentCredentials): string {
  return `${JSON.stringify(CREDENTIALS.parse(credentials), undefined, 2)}\n`;
}

/** Throws a `FormatError`, which never quotes the file. */
export function parseAgentCredentials(bytes: Buffer): AgentCredentials {
  if (bytes.length > MAX_FILE_BYTES) {
    throw new FormatError('too-large', "An agent's credentials take less than 1 MiB");
  }
  const json = parseJson(Buffer.from(decodeText(bytes).trim()));
  if (typeof json !== 'object' || json === null || Array.isArray(json)) {
    throw new FormatError('malformed', "These are not an agent's credentials: the file is not one valid JSON object");
  }
  if ('version' in json && typeof json.version === 'number' && json.version > 1) {
    throw new FormatError('unsupported', `The credentials have version ${json.version}: upgrade idgate to use them`);
  }
  const { data, error } = CREDENTIALS.safeParse(json);
  if (error) {
    const fields = new Set(error.issues.map(({ path }) => String(path[0])));
    throw new FormatError('malformed', `Missing or damaged in the agent's credentials: ${[...fields].join(', ')}`);
  }
  return { ...data, readerIds: [...new Set(data.readerIds)] };
}
