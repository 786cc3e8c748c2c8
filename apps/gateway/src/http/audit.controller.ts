import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Body, Controller, Get, HttpCode, Post, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { z } from 'zod';
import { AuditLog, type AuditReport, AuditVerifier, auditKeyPem, exportAudit } from '#store';
import { auditRecord } from '../audit/records.js';
import { Refusal } from '../refusal.js';
import {
  AuditCheckpoint,
  AuditKeyList,
  AuditQuery,
  AuditVerification,
  PseudonymRequest,
  Pseudonyms,
} from './audit.schemas.js';
import { Authenticated, type Caller } from './caller.js';
import { Answers } from './openapi.js';

const MEDIA_TYPES = { jsonl: 'application/jsonl', csv: 'text/csv; charset=utf-8; header=present' } as const;

/** A search can go a long way without a match, so the caller is looked at for each line read, not for each sent. */
async function* whileWanted(lines: AsyncIterable<string>, caller: Caller): AsyncGenerator<string> {
  let count = 0;
  for await (const line of lines) {
    caller.signal.throwIfAborted();
    if (++count % 1000 === 0) {
      await caller.confirm();
    }
    yield line;
  }
}

@Controller('v1/audit')
export class AuditController {
  constructor(private readonly log: AuditLog) {}

  @Get()
  @Answers({
    id: 'exportAudit',
    summary: 'The audit log, oldest first: JSON Lines with checkpoints, or CSV',
    with: ['application/jsonl', 'text/csv'],
    scope: 'audit',
  })
  async export(
    @Query({ schema: AuditQuery }) query: z.output<typeof AuditQuery>,
    @Authenticated() caller: Caller,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    if (reply.request.method === 'HEAD') {
      return reply.type(MEDIA_TYPES[query.format]).send(Readable.from([]));
    }
    const { format, from, to, readerId: readerIds, verdict: verdicts, pseudonym: pseudonyms } = query;
    const filter = { from, to, readerIds, verdicts, pseudonyms, groups: caller.groups };
    // The log must not gain a pseudonym that no profile allowed it.
    const asked = { ...filter, pseudonyms: pseudonyms?.length };
    await this.log.append(auditRecord('audit.exported', { by: caller.keyId, format, filter: asked }));
    await this.log.checkpoint();
    const response = reply.hijack().raw.writeHead(200, {
      'content-type': MEDIA_TYPES[format],
      'content-disposition': `attachment; filename="audit.${format}"`,
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
    });
    const pieces = exportAudit(whileWanted(this.log.lines(), caller), { filter, format, keys: this.log.keys });
    // A failure breaks the connection, so that a part cannot be taken for the whole.
    await pipeline(pieces, response, { signal: caller.signal }).catch(() => undefined);
  }

  @Get('checkpoint')
  @Answers({
    id: 'getAuditCheckpoint',
    summary: 'A checkpoint over every record so far, to keep elsewhere',
    with: AuditCheckpoint,
    or: ['not-found'],
    scope: 'audit',
  })
  async checkpoint(@Authenticated() { groups }: Caller): Promise<object> {
    if (groups) {
      throw new Refusal('forbidden', 'A checkpoint covers every reader, and this credential is limited to groups.');
    }
    await this.log.checkpoint();
    const { checkpoint } = await this.log.head();
    if (!checkpoint) {
      throw new Refusal('not-found', 'The audit log is empty.');
    }
    return checkpoint;
  }

  @Get('verification')
  @Answers({
    id: 'verifyAudit',
    summary: "Verify the whole log under the gateway's own keys",
    with: AuditVerification,
    or: ['not-found'],
    scope: 'audit',
  })
  async verify(@Authenticated() caller: Caller): Promise<AuditReport | undefined> {
    if (caller.groups) {
      throw new Refusal('forbidden', 'Verifying reads every record, and this credential is limited to groups.');
    }
    await this.checkpoint(caller);
    const verifier = new AuditVerifier(this.log.keys?.publicKeys ?? []);
    try {
      for await (const line of whileWanted(this.log.lines(), caller)) {
        verifier.add(line);
      }
    } catch (error) {
      if (caller.signal.aborted) {
        return undefined;
      }
      throw error;
    }
    return verifier.finish();
  }

  @Get('keys')
  @Answers({ id: 'getAuditKeys', summary: 'The public keys of checkpoints', with: AuditKeyList, scope: 'audit' })
  keys(): object {
    return { keys: this.log.keys?.publicKeys.map((key) => ({ key, pem: auditKeyPem(key) })) };
  }

  /** A POST, because a proxy would log a document number in an address. */
  @Post('pseudonyms')
  @HttpCode(200)
  @Answers({ id: 'getPseudonyms', summary: "A document number's pseudonyms", with: Pseudonyms, scope: 'audit' })
  async pseudonyms(
    @Body({ schema: PseudonymRequest }) { documentNumber }: z.output<typeof PseudonymRequest>,
    @Authenticated() caller: Caller,
  ): Promise<object> {
    await this.log.append(auditRecord('audit.searched', { by: caller.keyId }));
    return { pseudonyms: this.log.keys?.pseudonyms(documentNumber) };
  }
}
