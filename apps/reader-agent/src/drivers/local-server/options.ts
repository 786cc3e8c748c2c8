// Where a part listens, and who may speak to it.
import { isIP } from 'node:net';
import { z } from 'zod';
import { isLoopback } from '#runtime';

const file = z.string().trim().min(1);

const origin = z
  .string()
  .trim()
  .refine((text) => URL.canParse(text), { error: 'must be an origin, such as "https://kiosk.example"', abort: true })
  .transform((text) => new URL(text))
  // An app's web view has a scheme of its own, for which a URL has no origin.
  .refine(({ host }) => host !== '', { error: 'must be an origin, such as "https://kiosk.example"' })
  .transform(({ protocol, host }) => `${protocol}//${host}`);

export const SERVER_OPTIONS = {
  port: z.int().min(1).max(65_535),
  host: z
    .string()
    .trim()
    .toLowerCase()
    .transform((host) => (host === 'localhost' ? '127.0.0.1' : host))
    .refine((host) => isIP(host) !== 0, { error: 'must be an IP address of this machine' })
    .default('127.0.0.1'),
  tls: z.strictObject({ certFile: file, keyFile: file }).optional(),
  secretFile: file.optional(),
  origins: z.array(origin).default([]),
};

export type ServerOptions = z.infer<z.ZodObject<typeof SERVER_OPTIONS>>;

/** Scans and a phone's engagement are passwords. */
export function requireProtection({ host, tls, secretFile }: ServerOptions, context: z.RefinementCtx): void {
  if (!isLoopback(host) && !(tls && secretFile)) {
    context.addIssue({
      code: 'custom',
      path: ['host'],
      message: 'beyond this machine, "tls" and "secretFile" are needed',
    });
  }
}

export const claimPort = ({ port }: ServerOptions): string[] => [`the port ${port}`];
