import { createApiKey, revokeApiKey, rotateSecret } from '#gateway';
import { DEFAULT_GRANT, type Grant, SCOPES, type Scope } from '#store';
import { UsageError } from '../../exit.js';
import { note, printable, renderJson } from '../../render/terminal.js';
import { checkedGroup, listed } from '../agent/names.js';
import { withStores } from '../../services.js';
import { renderTable, standing, toTheSecond } from '../../render/table.js';

const MAX_NAME_LENGTH = 64;

export interface KeyFlags {
  readonly scope?: readonly string[];
  readonly group?: readonly string[];
  readonly json?: true;
}

function checkedScope(text: string): Scope {
  const scope = SCOPES.find((each) => each === text.toLowerCase().replace(/^idgate:/, ''));
  if (!scope) {
    throw new UsageError(`"${printable(text)}" is not a scope. They are: ${SCOPES.join(', ')}`);
  }
  return scope;
}

export function grantFrom({ scope, group }: KeyFlags): Grant {
  const scopes = scope ? [...new Set(listed(scope, '--scope').map(checkedScope))] : DEFAULT_GRANT.scopes;
  const groups = group && [...new Set(listed(group, '--group').map(checkedGroup))];
  if (scopes.includes('personal-data') && !scopes.includes('sessions')) {
    throw new UsageError('The scope personal-data adds to sessions: give --scope sessions,personal-data');
  }
  if (groups && scopes.includes('admin')) {
    throw new UsageError('The scope admin touches every group, so it cannot go with --group');
  }
  return { scopes, groups };
}

const reachOf = ({ groups }: Grant): string => groups?.join(',') ?? 'all readers';

/** The key alone goes to standard output, so that a script can take it. */
export async function createKey(given: string, flags: KeyFlags): Promise<void> {
  const name = given.trim().normalize();
  if (name === '' || name.length > MAX_NAME_LENGTH || printable(name) !== name) {
    throw new UsageError(`A key's name is one line of 1 to ${MAX_NAME_LENGTH} characters`);
  }
  const grant = grantFrom(flags);
  const key = await withStores((stores) => createApiKey(stores, name, grant));
  process.stdout.write(flags.json ? renderJson(key) : `${key.token}\n`);
  note(
    `Created the key ${key.id} (${name}): ${key.scopes.join(', ')}, for ${reachOf(key)}. Keep it now: it cannot be shown again.`,
  );
}

export async function listKeys({ json }: { json?: true }): Promise<void> {
  const keys = await withStores((stores) => stores.apiKeys.list());
  const rows = keys.map((key) => [
    key.id,
    key.name,
    key.scopes.join(','),
    reachOf(key),
    toTheSecond(key.createdAt),
    standing(key.revokedAt),
  ]);
  if (json) {
    process.stdout.write(renderJson(keys));
  } else if (keys.length === 0) {
    note('There are no keys. `idgate key create NAME` makes one.');
  } else {
    process.stdout.write(renderTable(['ID', 'NAME', 'SCOPES', 'GROUPS', 'CREATED', 'STATE'], rows));
  }
}

export function rotate(): Promise<void> {
  return withStores(async (stores, { formerSecrets }) => {
    const rotation = await rotateSecret(stores);
    if (rotation) {
      note(`The secret ${rotation.secretId} is now in use, in place of ${rotation.formerSecretId}.`);
      note(`The gateways' key is now ${rotation.succession.publicKey}. Agents learn it with their next session.`);
    } else if (formerSecrets) {
      note(`The secret ${stores.keyring.id} was already in use.`);
    } else {
      throw new UsageError('Give the new secret in IDGATE_SECRET, and the present one in IDGATE_FORMER_SECRETS');
    }
  });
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
