import { existsSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { errorCode } from '#runtime';
import { type AuditRecord, openAuditLog } from '#store';
import { UsageError } from '../exit.js';
import { note } from '../render/terminal.js';
import { explained, readConfig } from './gateway-setup.js';

const CHUNK_LENGTH = 1 << 16;

async function* jsonLines(records: AsyncIterable<AuditRecord>): AsyncGenerator<string> {
  let chunk = '';
  for await (const record of records) {
    chunk += `${JSON.stringify(record)}\n`;
    if (chunk.length >= CHUNK_LENGTH) {
      yield chunk;
      chunk = '';
    }
  }
  yield chunk;
}

export async function exportAudit(): Promise<void> {
  const config = readConfig();
  if (!config.redisUrl && !existsSync(config.dataDir)) {
    throw new UsageError(
      `There is no data folder at ${config.dataDir}. Set IDGATE_DATA_DIR or IDGATE_REDIS_URL as for the gateway`,
    );
  }
  const log = await openAuditLog(config);
  const records = log.read((position) => {
    note(`Entry ${position} of the audit log is damaged, and is left out.`);
  });
  try {
    await pipeline(jsonLines(records), process.stdout, { end: false });
  } catch (error) {
    if (errorCode(error) !== 'EPIPE') {
      throw explained(error);
    }
  } finally {
    log.close();
  }
}
