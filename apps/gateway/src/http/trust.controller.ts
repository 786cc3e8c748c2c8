import { Controller, Get, Query } from '@nestjs/common';
import type { z } from 'zod';
import { type Scope, TrustSnapshots, diffOf, listAnchors, trustStatus } from '#store';
import { Refusal } from '../refusal.js';
import { Answers } from './openapi.js';
import { AnchorList, AnchorQuery, ChangesQuery, TrustChanges, TrustQuery, TrustStatus } from './trust.schemas.js';

const scope: Scope[] = ['sessions', 'audit', 'admin'];

/** Read-only: an API key must not be enough to change what is trusted. */
@Controller('v1/trust')
export class TrustController {
  constructor(private readonly snapshots: TrustSnapshots) {}

  @Get()
  @Answers({
    id: 'getTrust',
    scope,
    summary: 'The sources, the states covered, and what expires soon',
    with: TrustStatus,
  })
  status(@Query({ schema: TrustQuery }) { days }: z.output<typeof TrustQuery>): Promise<object> {
    return trustStatus(this.snapshots, new Date(), days);
  }

  @Get('anchors')
  @Answers({ id: 'listTrustAnchors', scope, summary: 'The anchors', with: AnchorList })
  async anchors(@Query({ schema: AnchorQuery }) { country }: z.output<typeof AnchorQuery>): Promise<object> {
    const snapshot = await this.snapshots.latest();
    const anchors = listAnchors(snapshot, new Date()).filter(
      (anchor) => anchor.country === (country ?? anchor.country),
    );
    return { snapshot: snapshot.number, anchors };
  }

  @Get('changes')
  @Answers({
    id: 'getTrustChanges',
    scope,
    summary: 'What changed between two snapshots',
    with: TrustChanges,
    or: ['not-found'],
  })
  async changes(@Query({ schema: ChangesQuery }) range: z.output<typeof ChangesQuery>): Promise<object> {
    const changes = await diffOf(this.snapshots, range, new Date());
    if (changes === undefined) {
      throw new Refusal('not-found', 'That snapshot is not kept. GET /v1/trust lists those that are.');
    }
    return changes;
  }
}
