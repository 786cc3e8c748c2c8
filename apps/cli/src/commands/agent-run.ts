import { rm } from 'node:fs/promises';
import { enrolAgent, revokeAgent } from '#gateway';
import { type AgentCredentials, formatAgentCredentials, isId } from '#messaging';
import { createFileAtomic, errorCode } from '#runtime';
import { ConflictError } from '#store';
import { UsageError } from '../exit.js';
import { note, printable, renderJson } from '../render/terminal.js';
import { withStores } from './gateway-setup.js';
import { renderTable, standing, toTheSecond } from './gateway-table.js';

export interface EnrolFlags {
  readonly reader: readonly string[];
  readonly out: string;
}

function checkedId(text: string, what: string): string {
  const id = text.trim();
  if (!isId(id)) {
    throw new UsageError(
      `"${printable(text)}" cannot name ${what}: use up to 64 letters, digits, dots, dashes and underscores, starting with a letter or digit`,
    );
  }
  return id;
}

async function saveNew(path: string, credentials: AgentCredentials): Promise<void> {
  const created = await createFileAtomic(path, formatAgentCredentials(credentials)).catch((error: unknown) => {
    const cause = errorCode(error) === 'ENOENT' ? 'its folder does not exist' : (errorCode(error) ?? 'unknown error');
    throw new UsageError(`Cannot write ${printable(path)}: ${cause}`);
  });
  if (!created) {
    throw new UsageError(`${printable(path)} exists, and may be another agent's only key. Give --out a new file`);
  }
}

export async function enrol(name: string, { reader, out }: EnrolFlags): Promise<void> {
  const agentId = checkedId(name, 'an agent');
  const readerIds = reader
    .flatMap((list) => list.split(','))
    .filter((id) => id.trim() !== '')
    .map((id) => checkedId(id, 'a reader'));
  if (readerIds.length === 0) {
    throw new UsageError('--reader needs the name of at least one reader');
  }
  const credentials = await withStores((stores) =>
    enrolAgent(stores, { agentId, readerIds, save: (made) => saveNew(out, made) }).catch(async (error: unknown) => {
      if (error instanceof ConflictError) {
        await rm(out);
        throw new UsageError(`${error.message}. \`idgate agent revoke ${error.holder}\` frees it`);
      }
      throw error;
    }),
  );
  note(`Enrolled ${agentId} with ${credentials.readerIds.join(', ')}. Its credentials are in ${out}.`);
}

export async function listAgents({ json }: { json?: true }): Promise<void> {
  const agents = await withStores((stores) => stores.agents.list());
  if (json) {
    const shown = agents.map(({ id, readerIds, publicKey, enrolledAt, revokedAt }) => ({
      id,
      readerIds,
      publicKey,
      enrolledAt,
      revokedAt,
    }));
    process.stdout.write(renderJson(shown));
  } else if (agents.length === 0) {
    note('There are no agents. `idgate agent enrol --help` says how to add one.');
  } else {
    const rows = agents.map((agent) => [
      agent.id,
      toTheSecond(agent.enrolledAt),
      standing(agent.revokedAt),
      agent.readerIds.join(', '),
    ]);
    process.stdout.write(renderTable(['NAME', 'ENROLLED', 'STATE', 'READERS'], rows));
  }
}

export function revoke(name: string): Promise<void> {
  const agentId = checkedId(name, 'an agent');
  return withStores(async (stores) => {
    const revoked = await revokeAgent(stores, agentId);
    if (!revoked && !(await stores.agents.list()).some(({ id }) => id === agentId)) {
      throw new UsageError(`There is no agent ${agentId}. \`idgate agent list\` shows them`);
    }
    note(`The agent ${agentId} ${revoked ? 'is now' : 'was already'} revoked.`);
  });
}
