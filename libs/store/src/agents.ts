import { ConflictError, decode, encode } from './format.js';
import { RETRY, type Table, type Write, readAll, untilCommitted } from './table/table.js';

export interface Agent {
  readonly id: string;
  readonly publicKey: string;
  readonly readerIds: readonly string[];
  readonly enrolledAt: string;
  readonly revokedAt?: string;
}

export interface Reader {
  readonly id: string;
  readonly agentId: string;
  /** Whose passengers it reads now, such as an airline's. */
  readonly group?: string;
}

const agentKey = (id: string): string => `agent:${id}`;
const readerKey = (id: string): string => `reader:${id}`;
const readerOf = ({ id, agentId, group }: Reader): Reader => ({ id, agentId, group });
const parse = (text: string | undefined): Agent | undefined =>
  text === undefined ? undefined : (decode(text, 'An agent') as Agent);

/** Enrolled agents and their readers. A reader belongs to one agent. */
export class AgentStore {
  constructor(private readonly table: Table) {}

  /** Throws a `ConflictError` when the name or a reader is taken. Those of a revoked agent are free. */
  enrol({ id, publicKey, readerIds }: Pick<Agent, 'id' | 'publicKey' | 'readerIds'>, group?: string): Promise<Agent> {
    return untilCommitted(async () => {
      const [earlier] = await this.table.get(agentKey(id));
      if (earlier !== undefined && parse(earlier)?.revokedAt === undefined) {
        throw new ConflictError(`The agent ${id} is already enrolled`, id);
      }
      const [taken] = await readAll<Reader>(this.table, readerIds.map(readerKey));
      if (taken) {
        throw new ConflictError(`The reader ${taken.id} belongs to the agent ${taken.agentId}`, taken.agentId);
      }
      const agent = { id, publicKey, readerIds, enrolledAt: new Date().toISOString() };
      const writes: Write[] = [
        { op: 'set', key: agentKey(id), value: encode(agent) },
        { op: 'index', index: 'agents', member: id, score: 0 },
        ...readerIds.map((reader): Write => ({
          op: 'set',
          key: readerKey(reader),
          value: encode({ id: reader, agentId: id, group }),
        })),
      ];
      const free = readerIds.map((reader) => [readerKey(reader), undefined] as const);
      return (await this.table.commit(writes, [[agentKey(id), earlier], ...free])) ? agent : RETRY;
    });
  }

  /** `undefined` when there is no such agent, or it was revoked before. */
  revoke(id: string): Promise<Agent | undefined> {
    return untilCommitted(async () => {
      const [text] = await this.table.get(agentKey(id));
      const agent = parse(text);
      if (!agent || agent.revokedAt !== undefined) {
        return undefined;
      }
      const revoked = { ...agent, revokedAt: new Date().toISOString() };
      const writes: Write[] = [
        { op: 'set', key: agentKey(id), value: encode(revoked) },
        ...agent.readerIds.map((reader): Write => ({ op: 'delete', key: readerKey(reader) })),
      ];
      return (await this.table.commit(writes, [[agentKey(id), text]])) ? revoked : RETRY;
    });
  }

  /** Never a revoked agent. */
  async find(id: string): Promise<Agent | undefined> {
    const [agent] = await readAll<Agent>(this.table, [agentKey(id)]);
    return agent?.revokedAt === undefined ? agent : undefined;
  }

  /** By name, the revoked ones too. */
  async list(): Promise<Agent[]> {
    return readAll<Agent>(this.table, (await this.table.members('agents')).map(agentKey));
  }

  async findReader(id: string): Promise<Reader | undefined> {
    const [reader] = await readAll<Reader>(this.table, [readerKey(id)]);
    return reader && readerOf(reader);
  }

  async listReaders(): Promise<Reader[]> {
    const ids = (await this.list()).flatMap(({ readerIds, revokedAt }) => (revokedAt === undefined ? readerIds : []));
    return (await readAll<Reader>(this.table, ids.sort().map(readerKey))).map(readerOf);
  }

  /** Moves a reader to a group, or out of any. `undefined` when there is no such reader. */
  assign(id: string, group: string | undefined): Promise<Reader | undefined> {
    return untilCommitted(async () => {
      const [text] = await this.table.get(readerKey(id));
      if (text === undefined) {
        return undefined;
      }
      const reader = { ...(decode(text, 'A reader') as Reader), group };
      const writes: Write[] = [{ op: 'set', key: readerKey(id), value: encode(reader) }];
      return (await this.table.commit(writes, [[readerKey(id), text]])) ? readerOf(reader) : RETRY;
    });
  }
}
