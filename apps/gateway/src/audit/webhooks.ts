// Results by HTTP, signed as the Standard Webhooks specification says.
import { createHash, createHmac } from 'node:crypto';
import { type Config, OutboundClient, type Secret } from '#runtime';
import type { AuditEntry, AuditKeys, ChainedRecord } from '#store';
import { inReach } from '../reach.js';
import type { Auditor } from './auditor.js';
import { auditRecord } from './records.js';
import type { Destination } from './relay.js';

const TIMEOUT_MS = 10_000;
const OUTCOMES = ['session.ended', 'verification.ended'];

/** Named one by one, so that nothing added to a record later, such as its pseudonym, leaves by itself. */
const SENT = [
  ...['id', 'origin', 'readerId', 'agentId', 'group', 'keyId', 'request', 'kind', 'verdict', 'reason', 'checks'],
  ...['warnings', 'profile', 'verifiedAt', 'trustSnapshot', 'stats', 'serverRetrieval'],
];

/** The value of `webhook-signature`: one signature for each secret, so that a receiver can change over at leisure. */
export function signWebhook(secrets: readonly Secret[], id: string, timestamp: string, body: string): string {
  const signatures = secrets.map((secret) => {
    const key = Buffer.from(secret.reveal().replace(/^whsec_/, ''), 'base64');
    return `v1,${createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64')}`;
  });
  return signatures.join(' ');
}

function bodyOf(record: ChainedRecord): string {
  const data = Object.fromEntries(SENT.map((name) => [name, record[name]]));
  return JSON.stringify({ version: 1, type: record.type, timestamp: record.time, data });
}

/** A destination for each configured URL. */
export function webhooks(
  config: Config,
  auditor: Pick<Auditor, 'write' | 'ensurePublished'>,
  keys: AuditKeys | undefined,
): Destination[] {
  const client = new OutboundClient({ env: process.env });
  return (config.webhookUrls ?? []).map(({ url, groups }): Destination => {
    const { origin, host, pathname } = new URL(url.reveal());
    // Without a password or a query, so that changing a token there loses no delivery.
    const name = createHash('sha256').update(JSON.stringify([origin, pathname, groups]));
    return {
      id: `webhook-${name.digest('hex').slice(0, 16)}`,
      startsAt: 'next',
      wants(entry: AuditEntry) {
        const { type, demo, group } = entry as ChainedRecord;
        return OUTCOMES.includes(type) && demo !== true && inReach({ groups }, group);
      },
      async deliver(entry) {
        if (!keys?.haveWritten(entry as ChainedRecord)) {
          throw new Error('The record is forged, or was written under a secret that is no longer held');
        }
        await auditor.ensurePublished(entry);
        const body = bodyOf(entry as ChainedRecord);
        const timestamp = String(Math.floor(Date.now() / 1000));
        const headers = {
          'content-type': 'application/json',
          'webhook-id': entry.id,
          'webhook-timestamp': timestamp,
          'webhook-signature': signWebhook(config.webhookSecrets ?? [], entry.id, timestamp, body),
        };
        await client.post({ url: url.reveal(), chosenBy: 'operator', timeoutMs: TIMEOUT_MS, headers, body });
      },
      async givesUp({ id, time }, attempts) {
        const isTooOld = Date.now() - Date.parse(time) > config.webhookGiveUpMs;
        if (isTooOld) {
          await auditor.write(auditRecord('webhook.abandoned', { resultId: id, receiver: host, attempts }));
        }
        return isTooOld;
      },
    };
  });
}
