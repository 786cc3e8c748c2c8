import type { SecureContextOptions } from 'node:tls';
import type { InspectingTransport } from './inspecting-transport.js';

/** Loads TLS only for a process that uses it. */
export async function openInspectingTransport(options: SecureContextOptions): Promise<InspectingTransport> {
  return new (await import('./inspecting-transport.js')).InspectingTransport(options);
}
