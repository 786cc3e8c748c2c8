// What a set of entries amounts to: the terminals that can be used, and what is wrong with the rest.
import { type CvCertificate, type CvPublicKey, type TerminalKey, TerminalSet, cvIdentity, cvKeyFinder } from '#pki';
import { type Entry, type EntryOf, entriesOf } from './entries.js';
import type { Token } from './token/token.js';

export class Holdings {
  readonly set: TerminalSet;
  private readonly tokenKeys: ReadonlySet<TerminalKey>;
  private readonly rejected: ReadonlyMap<string, string>;
  private readonly routed: ReadonlySet<string>;
  private readonly usedKeys: ReadonlySet<Entry | undefined>;
  private readonly referenceOf: (key: CvPublicKey) => EntryOf<'token-key'> | undefined;

  constructor(
    readonly entries: readonly Entry[],
    private readonly token: Token | undefined,
  ) {
    const references = entriesOf('token-key', entries);
    this.tokenKeys = new Set(token && references.map((reference) => token.key(reference)));
    this.set = new TerminalSet({
      certificates: entriesOf('certificate', entries).map(({ certificate }) => certificate),
      keys: [...this.tokenKeys, ...entriesOf('private-key', entries).map(({ key }) => key)],
      sectorKeys: entriesOf('sector-key', entries).map(({ der }) => der),
      sectorIds: entriesOf('sector-id', entries),
      descriptions: entriesOf('description', entries).map(({ der }) => der),
    });
    const { hierarchy, routes } = this.set;
    this.rejected = new Map(hierarchy.rejected.map((each) => [cvIdentity(each.certificate), each.problem.message]));
    this.routed = new Set(routes.map(({ terminal }) => cvIdentity(terminal.certificate)));
    this.referenceOf = cvKeyFinder(references);
    const finders = [this.referenceOf, cvKeyFinder(entriesOf('private-key', entries))];
    this.usedKeys = new Set(
      routes.flatMap(({ terminal }) => finders.map((find) => find(terminal.certificate.publicKey))),
    );
  }

  /** Those that chain, with their domain parameters. */
  get certificates(): CvCertificate[] {
    return this.set.hierarchy.nodes.map(({ certificate }) => certificate);
  }

  isInToken(key: TerminalKey): boolean {
    return this.tokenKeys.has(key);
  }

  lacksKey(certificate: CvCertificate): boolean {
    const identity = cvIdentity(certificate);
    return certificate.chat.role === 'terminal' && !this.rejected.has(identity) && !this.routed.has(identity);
  }

  /** Why a certificate cannot be used. */
  problemOf(certificate: CvCertificate): string | undefined {
    if (!this.lacksKey(certificate)) {
      return this.rejected.get(cvIdentity(certificate));
    }
    const cause = this.referenceOf(certificate.publicKey)
      ? 'has its key in a token, and IDGATE_PKCS11_MODULE is not set'
      : 'has no private key here';
    return `${certificate.holderReference} ${cause}`;
  }

  /** A link that was a root can fail under a newcomer that has its issuer's name. The link has worked, so it stays. */
  withoutFalsePredecessors(before: Holdings): Holdings {
    const refuted = before.set.hierarchy.nodes
      .filter(({ certificate, issuers }) => issuers.length === 0 && this.rejected.has(cvIdentity(certificate)))
      .map(({ certificate }) => certificate.authorityReference);
    const stays = (entry: Entry): boolean =>
      entry.kind !== 'certificate' || !refuted.includes(entry.certificate.holderReference);
    return refuted.length > 0 ? new Holdings(this.entries.filter(stays), this.token) : this;
  }

  /** Whether the entry is a sound certificate, or part of a terminal. */
  uses(entry: Entry): boolean {
    const { routes } = this.set;
    switch (entry.kind) {
      case 'certificate':
        return this.problemOf(entry.certificate) === undefined;
      case 'private-key':
      case 'token-key':
        return this.usedKeys.has(entry);
      case 'sector-key':
      case 'sector-id': {
        const wanted = entry.kind === 'sector-key' ? entry.der : entry.sectorKey;
        return routes.some(({ terminal }) => terminal.sectorKeys.some((key) => key.equals(wanted)));
      }
      case 'description':
        return routes.some(({ terminal }) => terminal.description?.equals(entry.der));
      case 'request':
        return false;
    }
  }
}
