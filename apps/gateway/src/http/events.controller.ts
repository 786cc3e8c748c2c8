import { Controller, Get, Headers, Query, Res } from '@nestjs/common';
import { ApiHeader } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import type { z } from 'zod';
import { Authenticated, type Caller } from './caller.js';
import { EventStreams } from './event-streams.js';
import { Answers } from './openapi.js';
import { EventId, EventsQuery } from './schemas.js';
import { validated } from './validation.js';

const HEADERS = {
  'content-type': 'text/event-stream; charset=utf-8',
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  connection: 'close',
  // Keeps nginx from holding events back.
  'x-accel-buffering': 'no',
};

@Controller('v1/events')
export class EventsController {
  constructor(private readonly streams: EventStreams) {}

  @Get()
  @ApiHeader({ name: 'last-event-id', required: false, description: 'Resume after this event' })
  @Answers({
    id: 'streamEvents',
    scope: 'sessions',
    summary: 'Server-sent events, each an Event, with no personal data',
    with: 'text/event-stream',
  })
  stream(
    @Query({ schema: EventsQuery }) query: z.output<typeof EventsQuery>,
    @Headers('last-event-id') lastEventId: string | undefined,
    @Authenticated() caller: Caller,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const after = lastEventId ? validated(EventId, lastEventId, 'Last-Event-ID') : query.after;
    return this.streams.serve({ ...query, after }, caller, () => {
      reply.hijack().raw.writeHead(200, HEADERS).flushHeaders();
      return reply.raw;
    });
  }
}
