import { randomBytes } from 'node:crypto';
import { digest } from '../local-server/local-server.js';

/** Past this many that wait, the oldest is void. */
const MAX_TOKENS = 256;

const keyOf = (token: string): string => digest(token).toString('hex');

/** Each is good once, for a short time, at this relay and until its agent stops. */
export class Tokens {
  private readonly expiries = new Map<string, number>();

  constructor(private readonly lifeMs: number) {}

  issue(): { token: string; expiresIn: number } {
    const token = randomBytes(32).toString('base64url');
    this.expiries.set(keyOf(token), performance.now() + this.lifeMs);
    const [oldest = ''] = this.expiries.keys();
    if (this.expiries.size > MAX_TOKENS) {
      this.expiries.delete(oldest);
    }
    return { token, expiresIn: this.lifeMs / 1000 };
  }

  redeem(token: string): boolean {
    const key = keyOf(token);
    const expiry = this.expiries.get(key) ?? -Infinity;
    this.expiries.delete(key);
    return performance.now() < expiry;
  }
}
