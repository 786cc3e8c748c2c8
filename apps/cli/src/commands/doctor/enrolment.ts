import { constants } from 'node:fs';
import { access, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { type AgentCredentials, publicKeyOf } from '#messaging';
import type { Agent } from '#store';
import { type Finding, failed, ok, skipped, warning } from './finding.js';

export const ENROL = 'Where the gateway runs: idgate agent enrol NAME --reader READER --out FILE';

export async function checkCredentialsFile(path: string): Promise<Finding[]> {
  const findings: Finding[] = [];
  const file = await stat(path).catch(() => undefined);
  if (!file?.isFile()) {
    return findings;
  }
  if (process.platform !== 'win32' && (file.mode & 0o077) !== 0) {
    findings.push(warning(`Other users can use ${path}, which holds a private key`, `chmod 600 ${path}`));
  }
  await access(dirname(path), constants.W_OK).catch(() => {
    const problem = `${path} cannot be replaced, so the gateways' next key will not be kept`;
    findings.push(warning(problem, "Put it in a folder that the agent's user can write to"));
  });
  return findings;
}

/** @param agents Those in the store, if it can be seen from here. */
export function checkEnrolment(
  { agentId, readerIds, privateKey }: AgentCredentials,
  agents?: readonly Agent[],
): Finding {
  const described = `The agent ${agentId}, with ${readerIds.join(', ')}`;
  if (!agents) {
    return skipped(`${described}. Whether it is still enrolled shows only where the store is: idgate agent list`);
  }
  const agent = agents.find(({ id }) => id === agentId);
  if (!agent || agent.revokedAt !== undefined) {
    return failed(`The agent ${agentId} ${agent ? 'has been revoked' : 'is not enrolled in this store'}`, ENROL);
  }
  if (agent.publicKey !== publicKeyOf(privateKey)) {
    return failed(`The agent ${agentId} is enrolled with another key`, 'Use the file of its latest enrolment');
  }
  const foreign = readerIds.filter((id) => !agent.readerIds.includes(id));
  return foreign.length > 0
    ? failed(
        `The agent ${agentId} is not enrolled with ${foreign.join(', ')}`,
        `Revoke it, and enrol it again. ${ENROL}`,
      )
    : ok(`${described}, is enrolled`);
}
