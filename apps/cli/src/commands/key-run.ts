import { createApiKey, revokeApiKey } from '#gateway';
import { UsageError } from '../exit.js';
import { note, printable, renderJson } from '../render/terminal.js';
import { withStores } from './gateway-setup.js';
import { renderTable, standing, toTheSecond } from './gateway-table.js';

const MAX_NAME_LENGTH = 64;

/** The key alone goes to standard output, so that a script can take it. */
export async function createKey(given: string, { json }: { json?: true }): Promise<void> {
  const name = given.trim().normalize();
  if (name === '' || name.length > MAX_NAME_LENGTH || printable(name) !== name) {
    throw new UsageError(`A key's name is one line of 1 to ${MAX_NAME_LENGTH} characters`);
  }
  const key = await withStores((stores) => createApiKey(stores, name));
  process.stdout.write(json ? renderJson(key) : `${key.token}\n`);
  note(`Created the key ${key.id} (${name}). Keep it now: it cannot be shown again.`);
}

export async function listKeys({ json }: { json?: true }): Promise<void> {
  const keys = await withStores((stores) => stores.apiKeys.list());
  const rows = keys.map(({ id, name, createdAt, revokedAt }) => [
    id,
    name,
    toTheSecond(createdAt),
    standing(revokedAt),
  ]);
  if (json) {
    process.stdout.write(renderJson(keys));
  } else if (keys.length === 0) {
    note('There are no keys. `idgate key create NAME` makes one.');
  } else {
    process.stdout.write(renderTable(['ID', 'NAME', 'CREATED', 'STATE'], rows));
  }
}

export function revokeKey(given: string): Promise<void> {
  const which = given.trim().normalize();
  return withStores(async (stores) => {
    const keys = await stores.apiKeys.list();
    const byId = keys.filter(({ id }) => id === which.toLowerCase() || which.startsWith(`idg_${id}_`));
    const named = byId.length > 0 ? byId : keys.filter(({ name }) => name === which);
    const active = named.filter(({ revokedAt }) => revokedAt === undefined);
    const key = active[0] ?? named[0];
    if (!key) {
      throw new UsageError('No key has that id or name. `idgate key list` shows them');
    }
    if (active.length > 1) {
      throw new UsageError(`Several keys have that name. Give the id of one: ${active.map(({ id }) => id).join(', ')}`);
    }
    const revoked = await revokeApiKey(stores, key.id);
    note(`The key ${key.id} (${key.name}) ${revoked ? 'is now' : 'was already'} revoked.`);
  });
}
