/** The header that tells a client library what is wrong with its credential (RFC 6750 §3). */
export function challenge(parameters: { error?: 'invalid_token' | 'insufficient_scope'; scope?: string } = {}): {
  headers: Record<string, string>;
} {
  const pairs = Object.entries({ realm: 'idgate', ...parameters }).map(([name, value]) => `${name}="${value}"`);
  return { headers: { 'www-authenticate': `Bearer ${pairs.join(', ')}` } };
}
