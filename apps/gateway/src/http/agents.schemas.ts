import { z } from 'zod';
import { isId } from '#messaging';
import { lowerCased, optional, strict, time } from './schemas.js';

const name = z
  .string()
  .trim()
  .refine(isId, 'Expected up to 64 letters, digits, dots, dashes and underscores, starting with a letter or digit');
const group = z.preprocess(lowerCased, name);

export const NewAgent = strict({
  id: name,
  readerIds: z.array(name).min(1),
  group: optional(group).describe('The group to put its readers in'),
}).meta({ id: 'NewAgent' });

export const Assignment = strict({ group }).meta({ id: 'Assignment', required: ['group'] });

export const Agent = z
  .object({
    id: z.string(),
    readerIds: z.array(z.string()),
    publicKey: z.string(),
    enrolledAt: time,
    revokedAt: time.optional(),
  })
  .meta({ id: 'Agent' });

export const AgentList = z.object({ agents: z.array(Agent) });

export const AgentCredentials = z
  .object({
    version: z.literal(1),
    agentId: z.string(),
    readerIds: z.array(z.string()),
    privateKey: z.string(),
    gatewayPublicKey: z.string(),
  })
  .meta({ id: 'AgentCredentials', description: "The agent's credentials file. It is a secret, and is given once" });
