// What the specimen server's two methods share.
import type { IncomingHttpHeaders } from 'node:http';
import type { SpecimenMdoc } from '../issuer-mso.js';
import type { Claims } from './jwt.js';

export interface IssuerRequest {
  readonly method: string;
  readonly url: URL;
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
}

export interface IssuerReply {
  readonly status: number;
  readonly headers?: Readonly<Record<string, string>>;
  readonly json?: object;
}

export interface Records {
  find(token: unknown): SpecimenMdoc | undefined;
  /** Adds the times. */
  sign(claims: Claims): string;
}
