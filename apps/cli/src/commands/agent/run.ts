import { rm } from 'node:fs/promises';
import { assignReader, enrolAgent, revokeAgent } from '#gateway';
import { type AgentCredentials, formatAgentCredentials } from '#messaging';
import { createFileAtomic, errorCode } from '#runtime';
import { ConflictError } from '#store';
import { UsageError } from '../../exit.js';
import { note, printable, renderJson } from '../../render/terminal.js';
import { checkedGroup, checkedId, listed } from './names.js';
import { withStores } from '../../services.js';
import { renderTable, standing, toTheSecond } from '../../render/table.js';

export interface EnrolFlags {
  readonly reader: readonly string[];
  readonly group?: string;
  readonly out: string;
}

export interface AssignFlags {
  readonly group?: string;
  readonly none?: true;
}

function readersIn(values: readonly string[], flag: string): string[] {
  return listed(values, flag).map((id) => checkedId(id, 'a reader'));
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

export async function enrol(name: string, { reader, group: given, out }: EnrolFlags): Promise<void> {
  const agentId = checkedId(name, 'an agent');
  const readerIds = readersIn(reader, '--reader');
  const group = given === undefined ? undefined : checkedGroup(given);
  const credentials = await withStores((stores) =>
    enrolAgent(stores, { agentId, readerIds, group, save: (made) => saveNew(out, made) }).catch(
      async (error: unknown) => {
        if (error instanceof ConflictError) {
          await rm(out);
          throw new UsageError(`${error.message}. \`idgate agent revoke ${error.holder}\` frees it`);
        }
        throw error;
      },
    ),
  );
  note(`Enrolled ${agentId} with ${credentials.readerIds.join(', ')}. Its credentials are in ${out}.`);
}

export async function listAgents({ json }: { json?: true }): Promise<void> {
  const [agents, readers] = await withStores(({ agents: store }) => Promise.all([store.list(), store.listReaders()]));
  const groupsOf = (agent: string): Map<string, string> =>
    new Map(readers.flatMap(({ id, agentId, group }) => (agentId === agent && group ? [[id, group]] : [])));
  if (json) {
    const shown = agents.map(({ id, readerIds, publicKey, enrolledAt, revokedAt }) => ({
      id,
      readerIds,
      groups: Object.fromEntries(groupsOf(id)),
      publicKey,
      enrolledAt,
      revokedAt,
    }));
    process.stdout.write(renderJson(shown));
  } else if (agents.length === 0) {
    note('There are no agents. `idgate agent enrol --help` says how to add one.');
  } else {
    const rows = agents.map(({ id, enrolledAt, revokedAt, readerIds }) => {
      const groups = groupsOf(id);
      const names = readerIds.map((reader) =>
        groups.has(reader) ? `${reader} (${groups.get(reader) ?? ''})` : reader,
      );
      return [id, toTheSecond(enrolledAt), standing(revokedAt), names.join(', ')];
    });
    process.stdout.write(renderTable(['NAME', 'ENROLLED', 'STATE', 'READERS'], rows));
  }
}

export function assign(names: readonly string[], { group: given, none }: AssignFlags): Promise<void> {
  if ((given === undefined) === (none === undefined)) {
    throw new UsageError('Give either --group NAME or --none');
  }
  const group = given === undefined ? undefined : checkedGroup(given);
  const readerIds = readersIn(names, 'READER');
  return withStores(async (stores) => {
    const known = (await stores.agents.listReaders()).map(({ id }) => id);
    const unknown = readerIds.filter((id) => !known.includes(id));
    if (unknown.length > 0) {
      throw new UsageError(`No agent has the reader ${unknown.join(', ')}. \`idgate agent list\` shows them`);
    }
    for (const id of readerIds) {
      await assignReader(stores, id, group);
      note(`The reader ${id} is now in ${group === undefined ? 'no group' : `the group ${group}`}.`);
    }
  });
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
