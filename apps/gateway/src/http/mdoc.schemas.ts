// The body of POST /v1/verifications/mdoc.
import { z } from 'zod';
import { PassportFiles, lowerCased, optional, strict } from './schemas.js';

export const base64 = z
  .string()
  .transform((text) => text.replace(/\s+/g, ''))
  .refine((text) => text !== '' && !/[^\w+/=-]|=[^=]/.test(text), { error: 'Expected base64 or base64url' })
  .transform((text) => Buffer.from(text, 'base64'));

const text = z.string().max(4000);
const form = <Name extends string>(name: Name): { protocol: z.ZodLiteral<Name> } => ({ protocol: z.literal(name) });
const jwkThumbprint = optional(text).describe(
  "Of the verifier's encryption key, in base64url, if the response was encrypted",
);

const handover = z.discriminatedUnion('protocol', [
  strict({ ...form('openid4vp'), clientId: text, nonce: text, responseUri: text, jwkThumbprint }),
  strict({ ...form('openid4vp-dc-api'), origin: text, nonce: text, jwkThumbprint }),
  strict({ ...form('openid4vp-dc-api-draft'), origin: text, clientId: text, nonce: text }),
  strict({ ...form('iso-18013-7'), clientId: text, nonce: text, responseUri: text, mdocGeneratedNonce: text }),
  strict({ ...form('org-iso-mdoc'), origin: text, encryptionInfo: text }),
]);

export const MdocResponse = strict({
  deviceResponse: base64.describe(
    'The DeviceResponse, or the encrypted answer of org-iso-mdoc, in base64 or base64url',
  ),
  sessionTranscript: optional(base64).describe('Bare or in tag 24. Without it or handover, the verdict is never valid'),
  handover: optional(handover).describe('Your own record of an online request, from which the transcript is built'),
  readerKey: optional(
    z
      .union([z.string(), z.record(z.string(), z.unknown())], { error: 'Expected PEM, base64 or a JWK' })
      .transform((key) => Buffer.from(typeof key === 'string' ? key : JSON.stringify(key))),
  ).describe("The reader's ephemeral private key, for a MAC or an encrypted answer: PEM, base64 or a JWK"),
  request: optional(z.preprocess(lowerCased, z.string().max(64))).describe(
    'The request profile that was asked with. Without one, nothing is required and nothing is dropped',
  ),
  at: PassportFiles.shape.at,
  profile: PassportFiles.shape.profile,
})
  .refine((body) => body.sessionTranscript === undefined || body.handover === undefined, {
    error: 'Give only one of sessionTranscript and handover',
  })
  .meta({ id: 'MdocResponse', required: ['deviceResponse'] });
