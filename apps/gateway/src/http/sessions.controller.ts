import { Body, Controller, Delete, Get, Param, Post, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { z } from 'zod';
import type { Scan } from '#messaging';
import { type SessionView, Sessions } from '../sessions/sessions.js';
import { Authenticated, type Caller, mayReadPersonalData } from './caller.js';
import { Answers } from './openapi.js';
import { Id, NewSession, Session, SessionList, SessionsQuery, WaitQuery } from './schemas.js';

function scanIn({ mrz, can, fields }: z.output<typeof NewSession>): Scan | undefined {
  if (mrz !== undefined) {
    return { kind: 'mrz', text: mrz };
  }
  return can === undefined ? fields && { kind: 'fields', ...fields } : { kind: 'can', text: can };
}

@Controller('v1/sessions')
export class SessionsController {
  constructor(private readonly sessions: Sessions) {}

  @Post()
  @Answers({
    id: 'createSession',
    scope: 'sessions',
    summary: 'Arm a reader for the next document',
    status: 201,
    with: Session,
    or: [
      'reader-armed',
      'overloaded',
      'unknown-reader',
      'unknown-request',
      'unreadable-access-key',
      'body-too-large',
      'unsupported-media-type',
    ],
  })
  create(
    @Body({ schema: NewSession }) body: z.output<typeof NewSession>,
    @Query({ schema: WaitQuery }) query: z.output<typeof WaitQuery>,
    @Authenticated() caller: Caller,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<SessionView> {
    const { readerId, profile, request } = body;
    const { keyId, groups } = caller;
    return this.sessions.inWaitingRoom(query.wait * 1000, async () => {
      const session = await this.sessions.arm({ readerId, profile, request, scan: scanIn(body), keyId, groups });
      void reply.header('location', `/v1/sessions/${session.id}`);
      return query.wait > 0 ? this.#view(session.id, query.wait, caller) : session;
    });
  }

  @Get()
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

  @Get(':id')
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

  @Delete(':id')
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
