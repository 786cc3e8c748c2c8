import { createHash } from 'node:crypto';
import type { FastifyRequest } from 'fastify';
import type { ApiKeyStore } from '#store';
import type { BoundedAudit } from '../../audit/bounded-audit.js';
import { Refusal } from '../../refusal.js';
import type { Caller } from '../caller.js';
import { challenge } from './challenge.js';
import { BoundedMap, RateLimit, networkOf } from './limits.js';
import type { TokenVerifier } from './tokens.js';

const HOW = 'Send the header "Authorization: Bearer KEY"; `idgate key create` makes a key.';

/** Why a credential is refused: the code that is audited, and what its sender is told. */
const CAUSES = {
  missing: HOW,
  malformed: `This is not a key or token that the gateway takes. ${HOW}`,
  unknown: `This key is not known. ${HOW}`,
  revoked: `This key has been revoked. ${HOW}`,
  expired: 'This token has expired.',
  'token-signature': "This token is not signed with one of the issuer's keys.",
  'token-algorithm': 'The algorithm of this token is not in IDGATE_OIDC_ALGORITHMS.',
  'token-type': 'This token is not an access token: its "typ" names another purpose.',
  'token-issuer': 'This token is from another issuer than IDGATE_OIDC_ISSUER.',
  'token-audience': 'This token is for another audience than IDGATE_OIDC_AUDIENCE.',
  'token-claims': 'This token is not yet valid, or lacks a usable "exp", or both "sub" and "client_id".',
} as const;

type Cause = keyof typeof CAUSES;
type Identity = Omit<Caller, 'signal'>;
interface Refused {
  readonly refused: Cause;
  readonly keyId?: string;
}

/** Finds out who sends a request. */
export class Authenticator {
  readonly #failures: RateLimit;
  /** Hashes of the credentials that last worked. One bad client must not lock out the others at its address. */
  readonly #proven = new BoundedMap<true>();

  constructor(
    private readonly keys: ApiKeyStore,
    private readonly tokens: TokenVerifier | undefined,
    private readonly refusals: BoundedAudit,
    failuresPerMinute: number,
  ) {
    this.#failures = new RateLimit(failuresPerMinute);
  }

  /** Throws a `Refusal`. An address that has failed too often costs no look-up and no signature check. */
  async identify(request: FastifyRequest): Promise<Identity> {
    const header = request.headers.authorization;
    const token = /^bearer +(\S+) *$/i.exec(header ?? '')?.[1] ?? '';
    const digest = createHash('sha256').update(token).digest('base64');
    const network = networkOf(request.ip);
    const retryAfter = this.#proven.has(digest) ? 0 : this.#failures.wait(network);
    if (retryAfter > 0) {
      this.note(request, 'too-many-failures');
      throw new Refusal('too-many-requests', 'Too many credentials from this address were refused.', { retryAfter });
    }
    const found = await (this.tokens && token.includes('.')
      ? this.#byToken(this.tokens, token, request)
      : this.#byKey(token, request));
    if ('refused' in found) {
      this.#proven.delete(digest);
      this.#failures.spend(network);
      throw this.#refuse(request, header === undefined ? { refused: 'missing' } : found);
    }
    this.#proven.set(digest, true);
    return found;
  }

  /** Audits a refusal. Behind a proxy the address is a header's text, so it counts only when it is one. */
  note({ ip, routeOptions }: FastifyRequest, cause: Cause | 'forbidden' | 'too-many-failures', keyId?: string): void {
    this.refusals.note({
      cause,
      keyId,
      address: networkOf(ip) === 'unknown' ? undefined : ip,
      route: routeOptions.url,
    });
  }

  async #byKey(token: string, request: FastifyRequest): Promise<Identity | Refused> {
    const found = await this.keys.authenticate(token);
    if ('refused' in found) {
      return found;
    }
    const { id: keyId, scopes, groups } = found.key;
    const confirm = async (): Promise<void> => {
      if (!(await this.keys.isActive(keyId))) {
        throw this.#refuse(request, { refused: 'revoked', keyId });
      }
    };
    return { keyId, scopes, groups, confirm };
  }

  async #byToken(tokens: TokenVerifier, token: string, request: FastifyRequest): Promise<Identity | Refused> {
    const found = await tokens.verify(token);
    if ('refused' in found) {
      return found;
    }
    const { keyId, scopes, groups } = found;
    const confirm = (): Promise<void> =>
      found.isActive() ? Promise.resolve() : Promise.reject(this.#refuse(request, { refused: 'expired', keyId }));
    return { keyId, scopes, groups, confirm };
  }

  #refuse(request: FastifyRequest, { refused, keyId }: Refused): Refusal {
    this.note(request, refused, keyId);
    return new Refusal(
      'unauthorized',
      CAUSES[refused],
      {},
      challenge(refused === 'missing' ? {} : { error: 'invalid_token' }),
    );
  }
}
