import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { AuditRecord } from './entries.js';
import { SOFTWARE_VERSION as software } from '#runtime';
const host = hostname();

/** A record that says when, on which machine and by which release it was made. */
export function newAuditRecord<Fields extends object>(type: string, fields: Fields): AuditRecord & Fields {
  return { version: 1, id: randomUUID(), time: new Date().toISOString(), type, software, host, ...fields };
}
