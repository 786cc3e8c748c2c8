import { z } from 'zod';
import { DEFAULT_EXPIRY_DAYS, SOURCE_STATES } from '#store';

const time = z.iso.datetime().meta({ pattern: undefined });
const count = z.int().nonnegative();
const snapshot = count.describe('A snapshot number: the time of its publication in milliseconds; 0 for none');
const wholeNumber = z
  .string()
  .regex(/^\d{1,15}$/, 'Expected a whole number')
  .transform(Number);
const change = <T extends z.ZodType>(of: T): z.ZodObject<{ added: T; removed: T }> =>
  z.object({ added: of, removed: of });

export const TrustQuery = z.strictObject(
  { days: wholeNumber.optional().describe(`How far ahead to look for expiry; ${DEFAULT_EXPIRY_DAYS} by default`) },
  { error: 'Only this is known here: days' },
);

export const AnchorQuery = z.strictObject(
  { country: z.string().trim().toUpperCase().length(2, 'Expected a two-letter country code').optional() },
  { error: 'Only this is known here: country' },
);

export const ChangesQuery = z.strictObject(
  {
    from: wholeNumber.optional().describe('By default, the snapshot before `to`'),
    to: wholeNumber.optional().describe('By default, the current snapshot'),
  },
  { error: 'Only these are known here: from, to' },
);

const Anchor = z
  .object({
    fingerprint: z.string().describe('SHA-256 of the certificate'),
    keyFingerprint: z.string(),
    country: z.string(),
    subject: z.string(),
    purpose: z.string().describe('csca, iaca, reader-ca or signature-ca'),
    docTypes: z.array(z.string()).optional().describe('Absent: every document type'),
    notBefore: time,
    notAfter: time,
    status: z.enum(['trusted', 'expired', 'not-yet-valid', 'distrusted']),
    sources: z.array(z.string()),
  })
  .meta({ id: 'TrustAnchor' });

const holding = { anchors: count, signers: count, crls: count, declaredFaults: count, blockLists: count };

const Source = z.object({
  name: z.string(),
  origin: z.enum(['configured', 'added', 'distribution-point']),
  location: z.string(),
  state: z.enum(SOURCE_STATES),
  ...holding,
  issuedAt: time.optional(),
  nextUpdate: time.optional(),
  checkedAt: time.optional(),
  succeededAt: time.optional(),
  problems: z.array(z.object({ code: z.string(), message: z.string(), serious: z.boolean() })),
});

const State = z.object({
  country: z.string(),
  purpose: z.string(),
  anchors: count,
  sources: z.array(z.string()),
  coveredUntil: time,
  crl: z.enum(['current', 'stale', 'none']),
});

const BlockList = z.object({
  source: z.string(),
  sectorId: z.string().describe('In hex, like the list id'),
  listId: z.string(),
  entries: count,
  issuedAt: time.optional(),
  staleAt: time.optional(),
  status: z.enum(['current', 'stale']).describe('A stale list revokes, but clears no card'),
});

export const TrustStatus = z.object({
  snapshot,
  publishedAt: time.optional(),
  kept: z.array(snapshot).describe('The snapshots that can be compared, the oldest first'),
  totals: z.object({ states: count, ...holding }),
  sources: z.array(Source),
  states: z.array(State),
  blockLists: z.array(BlockList).describe('The lists of revoked eID cards, by sector'),
  expiring: z.array(Anchor),
  distrusted: z.array(
    z.object({
      keyFingerprint: z.string(),
      subject: z.string().optional(),
      reason: z.string().optional(),
      since: time,
    }),
  ),
});

export const AnchorList = z.object({ snapshot, anchors: z.array(Anchor) });

const CrlChange = z.object({
  issuer: z.string(),
  thisUpdate: time,
  newlyRevoked: count,
  serialNumbers: z.array(z.string()),
});

const BlockListChanges = z.array(BlockList.extend({ newlyListed: count, noLongerListed: count }));

export const TrustChanges = z.object({
  from: snapshot,
  to: snapshot,
  sources: change(z.array(z.string())).extend({ changed: z.array(z.string()) }),
  anchors: change(z.array(Anchor)).extend({ changed: z.array(Anchor) }),
  crls: change(z.array(CrlChange)),
  blockLists: change(BlockListChanges).extend({ changed: BlockListChanges }),
  signers: change(count),
  declaredFaults: change(count),
  distrusted: change(z.array(z.string())),
});
