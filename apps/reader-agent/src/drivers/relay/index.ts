import { z } from 'zod';
import { duration } from '../duration.js';
import { diagnoseServer } from '../local-server/diagnose.js';
import { SERVER_OPTIONS, claimPort, requireProtection } from '../local-server/options.js';
import type { PartKind } from '../parts.js';
import { type RelayOptions, RelayPart } from './part.js';

export const relay: PartKind<RelayOptions> = {
  options: z
    .strictObject({
      ...SERVER_OPTIONS,
      secretFile: z.string({ error: 'must name a file with a secret, as from "openssl rand -hex 32"' }).trim().min(1),
      tokenLife: duration('1s', '10m', '60s'),
      stay: duration('10s', '24h', '15m'),
    })
    .superRefine(requireProtection),
  create: (options, context) => new RelayPart(options, context),
  diagnose: diagnoseServer,
  claims: claimPort,
};
