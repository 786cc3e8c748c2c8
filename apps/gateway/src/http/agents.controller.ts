import { Body, Controller, Delete, Get, Inject, Param, Post, Put } from '@nestjs/common';
import type { z } from 'zod';
import { ConflictError, type Agent as StoredAgent, type Stores } from '#store';
import { assignReader, enrolAgent, revokeAgent } from '../credentials.js';
import { Readers } from '../readers.js';
import { Refusal } from '../refusal.js';
import { Agent, AgentCredentials, AgentList, Assignment, NewAgent } from './agents.schemas.js';
import { Authenticated, type Caller } from './caller.js';
import { Answers } from './openapi.js';
import { Id, Reader } from './schemas.js';

export const AGENT_STORES = Symbol('stores');

const BAD_BODY = ['body-too-large', 'unsupported-media-type'] as const;

const viewOf = ({ id, readerIds, publicKey, enrolledAt, revokedAt }: StoredAgent): StoredAgent => ({
  id,
  readerIds,
  publicKey,
  enrolledAt,
  revokedAt,
});

@Controller('v1')
export class AgentsController {
  constructor(
    @Inject(AGENT_STORES) private readonly stores: Stores,
    private readonly readers: Readers,
  ) {}

  @Get('agents')
  @Answers({ id: 'listAgents', scope: 'admin', summary: 'The agents, revoked ones too', with: AgentList })
  async list(): Promise<object> {
    return { agents: (await this.stores.agents.list()).map(viewOf) };
  }

  @Post('agents')
  @Answers({
    id: 'enrolAgent',
    scope: 'admin',
    summary: 'Enrol an agent and its readers',
    status: 201,
    with: AgentCredentials,
    or: ['already-enrolled', ...BAD_BODY],
  })
  enrol(
    @Body({ schema: NewAgent }) { id, readerIds, group }: z.output<typeof NewAgent>,
    @Authenticated() { keyId }: Caller,
  ): Promise<object> {
    return enrolAgent(this.stores, { agentId: id, readerIds, group, by: keyId }).catch((error: unknown) => {
      throw error instanceof ConflictError
        ? new Refusal('already-enrolled', 'An agent has this name or one of these readers. GET /v1/agents lists them.')
        : error;
    });
  }

  @Delete('agents/:id')
  @Answers({
    id: 'revokeAgent',
    scope: 'admin',
    summary: 'Revoke an agent, and end its sessions',
    with: Agent,
    or: ['not-found'],
  })
  async revoke(@Param('id', { schema: Id }) id: string, @Authenticated() { keyId }: Caller): Promise<object> {
    await revokeAgent(this.stores, id, keyId);
    const agent = (await this.stores.agents.list()).find((each) => each.id === id);
    if (!agent) {
      throw new Refusal('not-found', 'There is no such agent.');
    }
    return viewOf(agent);
  }

  @Put('readers/:id/group')
  @Answers({
    id: 'assignReader',
    scope: 'admin',
    summary: 'Move a reader to a group',
    with: Reader,
    or: ['not-found', ...BAD_BODY],
  })
  async assign(
    @Param('id', { schema: Id }) id: string,
    @Body({ schema: Assignment }) { group }: z.output<typeof Assignment>,
    @Authenticated() { keyId }: Caller,
  ): Promise<object> {
    await assignReader(this.stores, id, group, keyId);
    return this.readers.get(id);
  }

  @Delete('readers/:id/group')
  @Answers({
    id: 'unassignReader',
    scope: 'admin',
    summary: 'Take a reader out of its group',
    with: Reader,
    or: ['not-found'],
  })
  async unassign(@Param('id', { schema: Id }) id: string, @Authenticated() { keyId }: Caller): Promise<object> {
    await assignReader(this.stores, id, undefined, keyId);
    return this.readers.get(id);
  }
}
