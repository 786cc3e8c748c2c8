// Who may connect: agents on the bus, and callers of the API. Every change is written to the audit log.
import { type AgentCredentials, generateIdentity, identityFromSeed } from '#messaging';
import type { ApiKey, Stores } from '#store';
import { auditRecord } from './audit/records.js';

export function gatewayIdentity({ keyring }: Stores): ReturnType<typeof identityFromSeed> {
  return identityFromSeed(keyring.derive('gateway-identity'));
}

export interface Enrolment {
  readonly agentId: string;
  readonly readerIds: readonly string[];
  /** Puts the credentials in a safe place before the agent is enrolled: its private key is kept nowhere else. */
  readonly save?: (credentials: AgentCredentials) => Promise<void>;
}

/** Throws a `ConflictError` when the name or a reader is taken. */
export async function enrolAgent(stores: Stores, { agentId, readerIds, save }: Enrolment): Promise<AgentCredentials> {
  const { publicKey, privateKey } = generateIdentity();
  const gatewayPublicKey = gatewayIdentity(stores).publicKey;
  const credentials = {
    version: 1 as const,
    agentId,
    readerIds: [...new Set(readerIds)],
    privateKey,
    gatewayPublicKey,
  };
  await stores.audit.check();
  await save?.(credentials);
  await stores.agents.enrol({ id: agentId, publicKey, readerIds: credentials.readerIds });
  await stores.audit.append(auditRecord('agent.enrolled', { agentId, readerIds: credentials.readerIds, publicKey }));
  return credentials;
}

/** False when no such agent is enrolled. */
export async function revokeAgent(stores: Stores, agentId: string): Promise<boolean> {
  const revoked = (await stores.agents.revoke(agentId)) !== undefined;
  if (revoked) {
    await stores.audit.append(auditRecord('agent.revoked', { agentId }));
  }
  return revoked;
}

export async function createApiKey(stores: Stores, name: string): Promise<ApiKey & { token: string }> {
  await stores.audit.check();
  const { key, token } = await stores.apiKeys.create(name);
  await stores.audit.append(auditRecord('api-key.created', { keyId: key.id }));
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
