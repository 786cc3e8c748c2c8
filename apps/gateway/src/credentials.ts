// Who may connect: agents on the bus, and callers of the API. Every change is written to the audit log.
import {
  type AgentCredentials,
  type GatewayIdentity,
  type Identity,
  endorse,
  generateIdentity,
  identityFromSeed,
} from '#messaging';
import {
  type ApiKey,
  DEFAULT_GRANT,
  type Grant,
  type Reader,
  type Rotation,
  type SecretKeys,
  type Stores,
} from '#store';
import { auditRecord } from './audit/records.js';

const identityOf = (keys: SecretKeys): Identity => identityFromSeed(keys.derive('gateway-identity'));
const identities = new WeakMap<SecretKeys, GatewayIdentity>();

/** Asks the store each time: an agent that has learnt the next key from another gateway no longer takes the last. */
export async function gatewayIdentity({ keyring, secrets }: Stores): Promise<GatewayIdentity> {
  await secrets.refresh();
  const identity = identities.get(keyring.current) ?? {
    ...identityOf(keyring.current),
    successions: secrets.rotations.map(({ succession }) => succession),
  };
  identities.set(keyring.current, identity);
  return identity;
}

export interface Enrolment {
  readonly agentId: string;
  readonly readerIds: readonly string[];
  readonly group?: string;
  /** The caller, when it is done over the API. */
  readonly by?: string;
  /** Puts the credentials in a safe place before the agent is enrolled: its private key is kept nowhere else. */
  readonly save?: (credentials: AgentCredentials) => Promise<void>;
}

/** Throws a `ConflictError` when the name or a reader is taken. */
export async function enrolAgent(
  stores: Stores,
  { agentId, readerIds, group, by, save }: Enrolment,
): Promise<AgentCredentials> {
  const { publicKey, privateKey } = generateIdentity();
  const gatewayPublicKey = (await gatewayIdentity(stores)).publicKey;
  const credentials = {
    version: 1 as const,
    agentId,
    readerIds: [...new Set(readerIds)],
    privateKey,
    gatewayPublicKey,
  };
  await stores.audit.check();
  await save?.(credentials);
  await stores.agents.enrol({ id: agentId, publicKey, readerIds: credentials.readerIds }, group);
  await stores.audit.append(
    auditRecord('agent.enrolled', { agentId, readerIds: credentials.readerIds, group, publicKey, by }),
  );
  return credentials;
}

/** False when no such agent is enrolled. */
export async function revokeAgent(stores: Stores, agentId: string, by?: string): Promise<boolean> {
  const revoked = (await stores.agents.revoke(agentId)) !== undefined;
  if (revoked) {
    await stores.audit.append(auditRecord('agent.revoked', { agentId, by }));
  }
  return revoked;
}

/** `undefined` when there is no such reader. */
export async function assignReader(
  stores: Stores,
  readerId: string,
  group: string | undefined,
  by?: string,
): Promise<Reader | undefined> {
  await stores.audit.check();
  const reader = await stores.agents.assign(readerId, group);
  if (reader) {
    await stores.audit.append(auditRecord('reader.assigned', { readerId, group, by }));
  }
  return reader;
}

/** Puts IDGATE_SECRET to use. `undefined` when it is in use already. Throws a `ConflictError` when it is too early. */
export async function rotateSecret(stores: Stores): Promise<Rotation | undefined> {
  await stores.audit.check();
  const rotation = await stores.secrets.rotate((former, next) =>
    endorse(identityOf(former), identityOf(next).publicKey),
  );
  if (rotation) {
    const { formerSecretId, secretId, succession } = rotation;
    await stores.audit.append(
      auditRecord('secret.rotated', { formerSecretId, secretId, gatewayPublicKey: succession.publicKey }),
    );
  }
  return rotation;
}

export async function createApiKey(
  stores: Stores,
  name: string,
  grant: Grant = DEFAULT_GRANT,
): Promise<ApiKey & { token: string }> {
  await stores.audit.check();
  const { key, token } = await stores.apiKeys.create(name, grant);
  await stores.audit.append(auditRecord('api-key.created', { keyId: key.id, scopes: key.scopes, groups: key.groups }));
  return { ...key, token };
}

/** False when no such key is active. */
export async function revokeApiKey(stores: Stores, keyId: string): Promise<boolean> {
  const revoked = (await stores.apiKeys.revoke(keyId)) !== undefined;
  if (revoked) {
    await stores.audit.append(auditRecord('api-key.revoked', { keyId }));
  }
  return revoked;
}
