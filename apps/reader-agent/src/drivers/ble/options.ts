import { z } from 'zod';
import { MAX_MTU, MIN_MTU } from './messages.js';

const ROLES = ['peripheral', 'central'] as const;
const KERNEL_ADAPTER = /^hci(\d{1,3})$/i;
const WINDOWS_PORT = /^com\d{1,3}$/i;

const adapter = z
  .string()
  .trim()
  .max(1024)
  .refine((name) => KERNEL_ADAPTER.test(name) || WINDOWS_PORT.test(name) || /^\/[^\p{Cc}]+$/u.test(name), {
    error: 'must be an adapter such as hci0, or a serial port such as /dev/ttyACM0 or COM3',
  });

export const bleOptions = z.strictObject({
  adapter: adapter.optional(),
  baudRate: z.int().min(9600).max(12_000_000).default(1_000_000),
  roles: z
    .array(z.string().trim().toLowerCase().pipe(z.enum(ROLES)))
    .min(1)
    .default([...ROLES]),
  maxMtu: z.int().min(MIN_MTU).max(MAX_MTU).default(MAX_MTU),
});

export type BleOptions = z.infer<typeof bleOptions>;

export type Adapter =
  /** One that Linux knows, reached through a raw HCI socket. */
  | { readonly kind: 'kernel'; readonly name: string; readonly index: number }
  /** A controller that speaks HCI on a serial port. */
  | { readonly kind: 'serial'; readonly name: string; readonly baudRate: number }
  /** Whichever macOS or Windows gives. */
  | { readonly kind: 'system'; readonly name: string };

export function adapterOf({ adapter, baudRate }: BleOptions, platform: string = process.platform): Adapter {
  const name = adapter ?? (platform === 'linux' ? 'hci0' : undefined);
  if (name === undefined) {
    return { kind: 'system', name: 'the built-in adapter' };
  }
  const index = Number(KERNEL_ADAPTER.exec(name)?.[1]);
  if (!Number.isNaN(index)) {
    return { kind: 'kernel', name: `hci${index}`, index };
  }
  return { kind: 'serial', name: WINDOWS_PORT.test(name) ? name.toUpperCase() : name, baudRate };
}
