// Access tokens in JWT form from an OpenID Connect provider (RFC 9068 §4).
import { type JWTPayload, type JWTVerifyOptions, type JWTVerifyResult, errors, jwtVerify } from 'jose';
import { isId } from '#messaging';
import { type Config, type Logger, OutboundClient } from '#runtime';
import { type Grant, SCOPES } from '#store';
import { Refusal } from '../../refusal.js';
import { IssuerKeys } from './issuer-keys.js';

const CLOCK_TOLERANCE_S = 30;
/** OpenID Connect Core §2: at most 255 ASCII characters. It goes into audit records. */
const SUBJECT = /^[\x20-\x7e]{1,255}$/;
const EVERY_GROUP = '*';
/** Few providers write the `at+jwt` of RFC 9068 §2.1, so only a type that names another purpose is refused. */
const OTHER_PURPOSE = /(?<!^at|\/at)\+jwt$/i;

export type TokenFault =
  'malformed' | 'expired' | `token-${'signature' | 'algorithm' | 'type' | 'issuer' | 'audience' | 'claims'}`;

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

/** Keycloak writes a group as a path. */
const groupsIn = (names: readonly string[]): string[] =>
  names
    .map((name) => name.replace(/^\//, ''))
    .filter(isId)
    .map((name) => name.toLowerCase());

/** A token that a client got for itself has no `sub` at some providers. */
function callerIn({ sub, client_id: client }: JWTPayload): string | undefined {
  const [prefix, name] = sub === undefined ? ['oidc-client', client] : ['oidc', sub];
  return typeof name === 'string' && SUBJECT.test(name) ? `${prefix}:${name}` : undefined;
}

function faultOf(error: unknown): TokenFault {
  if (error instanceof errors.JOSEAlgNotAllowed) {
    return 'token-algorithm';
  }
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
      const { payload, protectedHeader } = await this.#verifyWithAnyKey(token, {
        issuer: this.issuer,
        audience: oidcAudience ?? [],
        algorithms: [...oidcAlgorithms],
        requiredClaims: ['exp'],
        clockTolerance: CLOCK_TOLERANCE_S,
        currentDate: new Date(this.now()),
      });
      return OTHER_PURPOSE.test(protectedHeader.typ ?? '') ? { refused: 'token-type' } : this.#holderOf(payload);
    } catch (error) {
      if (error instanceof Refusal) {
        throw error;
      }
      return { refused: faultOf(error) };
    }
  }

  /** Without a `kid`, several of the issuer's keys can fit, and jose leaves it to us to try them. */
  async #verifyWithAnyKey(token: string, options: JWTVerifyOptions): Promise<JWTVerifyResult> {
    try {
      return await jwtVerify(token, this.#keys.find, options);
    } catch (error) {
      for await (const key of error instanceof errors.JWKSMultipleMatchingKeys ? error : []) {
        try {
          return await jwtVerify(token, key, options);
        } catch (failure) {
          if (!(failure instanceof errors.JWSSignatureVerificationFailed)) {
            throw failure;
          }
        }
      }
      throw error;
    }
  }

  /** A token that names no group reaches no reader: a mapping that was forgotten must not open them all. */
  #holderOf(payload: JWTPayload): TokenHolder | { refused: TokenFault } {
    const { exp = 0 } = payload;
    const keyId = callerIn(payload);
    if (keyId === undefined) {
      return { refused: 'token-claims' };
    }
    const granted = listClaim(payload, this.config.oidcScopeClaim);
    const groups = listClaim(payload, this.config.oidcGroupsClaim);
    return {
      keyId,
      scopes: SCOPES.filter((scope) => granted.includes(`idgate:${scope}`)),
      groups: groups.includes(EVERY_GROUP) ? undefined : groupsIn(groups),
      isActive: () => this.now() < (exp + CLOCK_TOLERANCE_S) * 1000,
    };
  }
}
