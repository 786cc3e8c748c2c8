// The parts of the API's answers that the console reads. docs/api.md describes them.

export type Scope = 'sessions' | 'personal-data' | 'audit' | 'admin';
export type Verdict = 'valid' | 'invalid' | 'indeterminate' | 'aborted';
export type Kind = 'passport' | 'mdoc' | 'eid' | 'signature-card';
export type ReaderState = 'idle' | 'card-present' | 'reading' | 'offline';

export interface Me {
  readonly id: string;
  readonly scopes: readonly Scope[];
  readonly groups?: readonly string[];
}

export interface Check {
  readonly id: string;
  readonly status: 'passed' | 'failed' | 'indeterminate' | 'skipped';
  readonly reason?: string;
  readonly message: string;
  readonly spec?: string;
}

export interface Result {
  readonly id: string;
  readonly kind: Kind;
  readonly verdict: Verdict;
  readonly reason?: string;
  readonly message?: string;
  readonly checks: readonly Check[];
  readonly warnings: readonly { readonly code: string; readonly message: string }[];
  readonly data: Readonly<Record<string, unknown>>;
  readonly stats: { readonly durationMs: number; readonly roundTrips: number; readonly apdus: number };
  readonly profile: string;
  readonly trustSnapshot: number | null;
}

export interface Prompt {
  readonly id: string;
  readonly secret: string;
  readonly cause: string;
  readonly triesLeft?: number;
  readonly displayMessage?: string;
  readonly expiresAt: string;
}

export interface Span {
  readonly startMs: number;
  readonly durationMs: number;
}

export interface Timeline {
  readonly steps: readonly (Span & { readonly name: string })[];
  readonly roundTrips: readonly (Span & { readonly step?: string; readonly apdus: number })[];
}

export interface Session {
  readonly id: string;
  readonly state: 'armed' | 'reading' | 'ended';
  readonly origin: 'api' | 'reader';
  readonly kind?: Kind;
  readonly readerId: string;
  readonly agentId: string;
  readonly group?: string;
  readonly profile: string;
  readonly request?: string;
  readonly createdAt: string;
  readonly openedAt?: string;
  readonly endedAt?: string;
  readonly personalData?: 'included' | 'omitted' | 'expired' | 'none';
  readonly transientData?: 'included' | 'omitted';
  readonly needs?: Prompt;
  readonly timeline?: Timeline;
  readonly result?: Result;
}

export interface Reader {
  readonly id: string;
  readonly agentId: string;
  readonly group?: string;
  readonly state: ReaderState;
  readonly parts?: readonly { readonly type: string; readonly working: boolean; readonly problem?: string }[];
}

export interface Agent {
  readonly id: string;
  readonly readerIds: readonly string[];
  readonly enrolledAt: string;
  readonly revokedAt?: string;
}

export interface GatewayEvent {
  readonly id: string;
  readonly type: string;
  readonly time: string;
  readonly readerId?: string;
  readonly sessionId?: string;
  readonly verdict?: Verdict;
  readonly state?: ReaderState;
  readonly step?: string;
}

export interface Certificate {
  readonly subject: string;
  readonly issuer: string;
  readonly serialNumber: string;
  readonly notBefore: string;
  readonly notAfter: string;
  readonly key: string;
  readonly fingerprint: string;
  readonly source?: string;
}

export interface Image {
  readonly mediaType: string;
  readonly base64: string;
  readonly width?: number;
  readonly height?: number;
}

export interface Scenario {
  readonly name: string;
  readonly kind: Kind;
  readonly description: string;
  readonly expected: { readonly verdict: Verdict };
  readonly secrets?: readonly { readonly secret: string; readonly value: string }[];
}
