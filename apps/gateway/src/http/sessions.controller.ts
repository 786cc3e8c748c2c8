import { Body, Controller, Delete, Get, HttpCode, Param, Post, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { z } from 'zod';
import { Sessions } from '../sessions/sessions.js';
import type { SessionView } from '../sessions/view.js';
import { Authenticated, type Caller, mayReadPersonalData } from './caller.js';
import { Answers } from './openapi.js';
import { Id, Session, SessionList, SessionsQuery, WaitQuery } from './schemas.js';
import { Answer, NewSession, NewSignature, armRequestOf } from './task.schemas.js';

const ARMING_REFUSALS = [
  'reader-armed',
  'overloaded',
  'unknown-reader',
  'body-too-large',
  'unsupported-media-type',
] as const;

@Controller('v1')
export class SessionsController {
  constructor(private readonly sessions: Sessions) {}

  @Post('sessions')
  @Answers({
    id: 'createSession',
    scope: 'sessions',
    summary: 'Arm a reader for the next document',
    status: 201,
    with: Session,
    or: [...ARMING_REFUSALS, 'unknown-request', 'unreadable-access-key'],
  })
  create(
    @Body({ schema: NewSession }) body: z.output<typeof NewSession>,
    @Query({ schema: WaitQuery }) query: z.output<typeof WaitQuery>,
    @Authenticated() caller: Caller,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<SessionView> {
    const { keyId, groups } = caller;
    return this.sessions.inWaitingRoom(query.wait * 1000, async () => {
      const session = await this.sessions.arm({ ...armRequestOf(body), keyId, groups });
      void reply.header('location', `/v1/sessions/${session.id}`);
      return query.wait > 0 ? this.#view(session.id, query.wait, caller) : session;
    });
  }

  @Post('signatures')
  @Answers({
    id: 'createSignatureSession',
    scope: 'sessions',
    summary: 'Arm a reader for a signature card, with more data than POST /v1/sessions takes',
    status: 201,
    with: Session,
    or: ARMING_REFUSALS,
  })
  sign(
    @Body({ schema: NewSignature }) body: z.output<typeof NewSignature>,
    @Query({ schema: WaitQuery }) query: z.output<typeof WaitQuery>,
    @Authenticated() caller: Caller,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<SessionView> {
    return this.create(body, query, caller, reply);
  }

  @Post('sessions/:id/secret')
  @HttpCode(200)
  @Answers({
    id: 'answerSession',
    scope: 'sessions',
    summary: 'Give a session the secret that it needs. One request is good for one try',
    with: Session,
    or: ['not-found', 'not-asked', 'overloaded', 'body-too-large', 'unsupported-media-type'],
  })
  answer(
    @Param('id', { schema: Id }) id: string,
    @Body({ schema: Answer }) answer: z.output<typeof Answer>,
    @Query({ schema: WaitQuery }) { wait }: z.output<typeof WaitQuery>,
    @Authenticated() caller: Caller,
  ): Promise<SessionView> {
    return this.sessions.inWaitingRoom(wait * 1000, async () => {
      await this.sessions.answer(id, answer.id, answer.value, caller);
      return this.#view(id, wait, caller);
    });
  }

  @Get('sessions')
  @Answers({
    id: 'listSessions',
    scope: 'sessions',
    summary: 'Recent sessions, newest first, without personal data',
    with: SessionList,
  })
  async list(
    @Query({ schema: SessionsQuery }) query: z.output<typeof SessionsQuery>,
    @Authenticated() { groups }: Caller,
  ): Promise<object> {
    return { sessions: await this.sessions.recent({ ...query, groups }) };
  }

  @Get('sessions/:id')
  @Answers({
    id: 'getSession',
    scope: 'sessions',
    summary: 'A session, with its result once it has ended',
    with: Session,
    or: ['not-found', 'overloaded'],
  })
  get(
    @Param('id', { schema: Id }) id: string,
    @Query({ schema: WaitQuery }) { wait }: z.output<typeof WaitQuery>,
    @Authenticated() caller: Caller,
  ): Promise<SessionView> {
    return this.sessions.inWaitingRoom(wait * 1000, () => this.#view(id, wait, caller));
  }

  @Delete('sessions/:id')
  @Answers({
    id: 'cancelSession',
    scope: 'sessions',
    summary: 'Cancel a session',
    with: Session,
    or: ['not-found', 'session-ended'],
  })
  cancel(@Param('id', { schema: Id }) id: string, @Authenticated() { groups }: Caller): Promise<SessionView> {
    return this.sessions.cancel(id, { groups });
  }

  async #view(id: string, wait: number, caller: Caller): Promise<SessionView> {
    const { signal, keyId, groups } = caller;
    const withoutData = !mayReadPersonalData(caller);
    const session = await this.sessions.get(id, { waitMs: wait * 1000, signal, keyId, groups, withoutData });
    await caller.confirm();
    return session;
  }
}
