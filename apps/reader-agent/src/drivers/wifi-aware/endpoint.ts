import { BlockList, isIP } from 'node:net';
import { z } from 'zod';

/** Where the phone listens. A link-local address has its interface, as in `fe80::1%nan0`. */
export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

const LINK_LOCAL = new BlockList();
LINK_LOCAL.addSubnet('fe80::', 10, 'ipv6');
const LOOPBACK = new BlockList();
LOOPBACK.addAddress('::1', 'ipv6');
LOOPBACK.addAddress('127.0.0.1', 'ipv4');

// Other members are left for later versions.
const answer = z.object({
  version: z.literal(1, { error: 'must be 1, the newest that this idgate knows' }).optional(),
  address: z.string().trim(),
  // A shell script tends to give text.
  port: z.preprocess((port) => (typeof port === 'string' ? Number(port) : port), z.int().min(1).max(65_535)),
});

/**
 * A phone has a say in its address, and must not point the agent at the operator's network. A data path is link-local
 * (ISO 18013-5 §8.3.3.1.3.2); loopback is for a hook that forwards the connection itself.
 */
function requireNearby(address: string): void {
  const [host = '', zone] = address.split('%');
  const family = isIP(host) === 6 ? 'ipv6' : 'ipv4';
  const linkLocal = LINK_LOCAL.check(host, family);
  if (!linkLocal && !LOOPBACK.check(host, family)) {
    throw new Error('its address is neither link-local IPv6 nor loopback');
  }
  if (linkLocal && !zone) {
    throw new Error('its link-local address lacks the interface, as in fe80::1%nan0');
  }
  // Node would take it for a host name, and look it up.
  if (isIP(address) === 0) {
    throw new Error("the interface's name must have only letters, digits, dots and hyphens");
  }
}

/** What a hook prints. An error does not quote it: the hook may have echoed a passphrase. */
export function parseEndpoint(line: string): Endpoint {
  let json: unknown;
  try {
    json = JSON.parse(line.trim());
  } catch {
    throw new Error('its answer is not JSON');
  }
  const { data, error } = answer.safeParse(json);
  if (error) {
    throw new Error(
      error.issues.map(({ path, message }) => `${path.join('.') || 'its answer'}: ${message}`).join('; '),
    );
  }
  const address = data.address.replace(/^\[(.*)\]$/, '$1');
  requireNearby(address);
  return { address, port: data.port };
}
