// The answers of /v1/trust, as far as they are shown.

export interface Anchor {
  readonly fingerprint: string;
  readonly country: string;
  readonly subject: string;
  readonly purpose: string;
  readonly notAfter: string;
}

export interface Source {
  readonly name: string;
  readonly location: string;
  readonly state: string;
  readonly anchors: number;
  readonly crls: number;
  readonly issuedAt?: string;
  readonly nextUpdate?: string;
  readonly succeededAt?: string;
  readonly problems: readonly { readonly message: string; readonly serious: boolean }[];
}

export interface State {
  readonly country: string;
  readonly purpose: string;
  readonly anchors: number;
  readonly sources: readonly string[];
  readonly coveredUntil: string;
  readonly crl: 'current' | 'stale' | 'none';
}

export interface BlockList {
  readonly source: string;
  readonly sectorId: string;
  readonly entries: number;
  readonly staleAt?: string;
  readonly status: 'current' | 'stale';
}

export interface TrustStatus {
  readonly snapshot: number;
  readonly publishedAt?: string;
  readonly totals: { readonly states: number; readonly anchors: number; readonly crls: number };
  readonly sources: readonly Source[];
  readonly states: readonly State[];
  readonly blockLists: readonly BlockList[];
  readonly expiring: readonly Anchor[];
  readonly distrusted: readonly {
    readonly keyFingerprint: string;
    readonly subject?: string;
    readonly reason?: string;
    readonly since: string;
  }[];
}

export type Change<T> = Readonly<Partial<Record<'added' | 'removed' | 'changed', T>>>;

export interface TrustChanges {
  readonly sources: Change<string[]>;
  readonly anchors: Change<Anchor[]>;
  readonly crls: Change<{ issuer: string; newlyRevoked: number }[]>;
  readonly blockLists: Change<(BlockList & { newlyListed: number })[]>;
  readonly signers: Change<number>;
  readonly declaredFaults: Change<number>;
  readonly distrusted: Change<string[]>;
}
