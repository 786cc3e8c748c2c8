import type { Logger } from '#runtime';
import type { Finding } from '../drivers/parts.js';
import { type StationPlan, planPart } from './readers-file.js';
import { Station, type StationObserver } from './station.js';

/** Without a file: the card readers that are found, and for the first reader a scanner that types. */
export function defaultPlans(readerIds: readonly string[]): Promise<StationPlan[]> {
  return Promise.all(
    readerIds.map(async (id, index) => {
      const types = index === 0 ? ['pcsc', 'stdin'] : ['pcsc'];
      const parts = await Promise.all(types.map((type) => planPart({ type })));
      return { id, nfcPhones: true, parts, folder: process.cwd() };
    }),
  );
}

export function buildStation(plan: StationPlan, logger: Logger, observer?: StationObserver): Station {
  const { id, nfcPhones, folder } = plan;
  const context = { readerId: id, logger: logger.child({ readerId: id }), folder };
  const parts = plan.parts.map(({ type, kind, options }) => ({ type, part: kind.create(options, context) }));
  return new Station({ id, parts, nfcPhones, logger: context.logger, observer });
}

export async function diagnoseStation(
  { id, parts, folder }: StationPlan,
  logger: Logger,
): Promise<(Finding & { readonly type: string })[]> {
  const findings = [];
  for (const { type, kind, options } of parts) {
    const found = await kind.diagnose(options, { readerId: id, logger, folder });
    findings.push(...found.map((finding) => ({ type, ...finding })));
  }
  return findings;
}
