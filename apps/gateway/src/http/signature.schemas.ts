// The body of POST /v1/verifications/signature.
import { z } from 'zod';
import { base64 } from './mdoc.schemas.js';
import { PassportFiles, optional, strict } from './schemas.js';
import { SignatureFormat } from './task.schemas.js';

export const SignedData = strict({
  data: z
    .literal('')
    .transform(() => Buffer.alloc(0))
    .or(base64)
    .describe('What was signed, in base64'),
  signature: base64.describe("Detached CMS, or the card's own signature, in base64"),
  certificates: optional(z.array(base64).max(32)).describe("The holder's and those above it, unless the CMS has them"),
  ...SignatureFormat,
  at: PassportFiles.shape.at,
  profile: PassportFiles.shape.profile,
}).meta({ id: 'SignedData', required: ['data', 'signature'] });
