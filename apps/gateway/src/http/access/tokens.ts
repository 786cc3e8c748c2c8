// Access tokens in JWT form from an OpenID Connect provider (RFC 9068 §4).
import { type JWTPayload, errors, jwtVerify } from 'jose';
import { type Config, type Logger, OutboundClient } from '#runtime';
import { type Grant, SCOPES } from '#store';
import { Refusal } from '../../refusal.js';
import { IssuerKeys } from './issuer-keys.js';

const CLOCK_TOLERANCE_S = 30;
/** OpenID Connect Core §2: at most 255 ASCII characters. It goes into audit records. */
const SUBJECT = /^[\x20-\x7e]{1,255}$/;
const EVERY_GROUP = '*';

export type TokenFault =
  'malformed' | 'expired' | 'token-signature' | 'token-issuer' | 'token-audience' | 'token-claims';

export interface TokenHolder extends Grant {
  readonly keyId: string;
  isActive(): boolean;
}

/** The claim with this name, or at this path with dots, as a list: providers write both lists and spaced strings. */
function listClaim(payload: JWTPayload, name: string): string[] {
  const value =
    payload[name] ?? name.split('.').reduce<unknown>((inner, key) => (inner as JWTPayload | undefined)?.[key], payload);
  const items: unknown[] = typeof value === 'string' ? value.split(' ') : Array.isArray(value) ? value : [];
  return [...new Set(items.filter((item) => typeof item === 'string').filter(Boolean))];
}

function faultOf(error: unknown): TokenFault {
  if (error instanceof errors.JWTExpired) {
    return 'expired';
  }
  if (error instanceof errors.JWTClaimValidationFailed) {
    return (
      ({ iss: 'token-issuer', aud: 'token-audience' } as Record<string, TokenFault>)[error.claim] ?? 'token-claims'
    );
  }
  return error instanceof errors.JWSInvalid || error instanceof errors.JWTInvalid ? 'malformed' : 'token-signature';
}

export class TokenVerifier {
  readonly #keys: IssuerKeys;

  constructor(
    private readonly issuer: string,
    private readonly config: Config,
    logger: Logger,
    private readonly now: () => number = Date.now,
  ) {
    const { trustAllowedAddresses: allowedAddresses, trustProxyResolves: proxyResolves } = config;
    const client = new OutboundClient({ allowedAddresses, proxyResolves, env: process.env, retries: 0 });
    this.#keys = new IssuerKeys(issuer, client, logger, now);
  }

  /** Throws a `Refusal` when the issuer's keys are not to be had. */
  async verify(token: string): Promise<TokenHolder | { refused: TokenFault }> {
    const { oidcAudience, oidcAlgorithms } = this.config;
    try {
      const { payload } = await jwtVerify(token, this.#keys.find, {
        issuer: this.issuer,
        audience: oidcAudience ?? [],
        algorithms: [...oidcAlgorithms],
        requiredClaims: ['exp', 'sub'],
        clockTolerance: CLOCK_TOLERANCE_S,
        currentDate: new Date(this.now()),
      });
      return this.#holderOf(payload);
    } catch (error) {
      if (error instanceof Refusal) {
        throw error;
      }
      return { refused: faultOf(error) };
    }
  }

  /** A token that names no group reaches no reader: a mapping that was forgotten must not open them all. */
  #holderOf(payload: JWTPayload): TokenHolder | { refused: TokenFault } {
    const { sub, exp = 0 } = payload;
    if (typeof sub !== 'string' || !SUBJECT.test(sub)) {
      return { refused: 'token-claims' };
    }
    const granted = listClaim(payload, this.config.oidcScopeClaim);
    const groups = listClaim(payload, this.config.oidcGroupsClaim);
    return {
      keyId: `oidc:${sub}`,
      scopes: SCOPES.filter((scope) => granted.includes(`idgate:${scope}`)),
      groups: groups.includes(EVERY_GROUP) ? undefined : groups.map((group) => group.toLowerCase()),
      isActive: () => this.now() < (exp + CLOCK_TOLERANCE_S) * 1000,
    };
  }
}
