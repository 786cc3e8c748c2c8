import { FormatError, type TrustStore } from '#pki';
import {
  type Profile,
  type Result,
  type SignedDocument,
  passportFilesFrom,
  verifyCardSignature,
  verifyPassport,
} from '#protocols';
import type { Auditor } from './audit/auditor.js';
import { type ResultCodes, type Source, auditRecord, codesOf } from './audit/records.js';
import { type MdocPresentation, verifyPresentation } from './mdoc-presentation.js';
import { countResult } from './metrics.js';
import { profileNamed } from './profiles.js';
import { Refusal } from './refusal.js';
import type { SessionContext } from './sessions/context.js';
import { givenKey } from './sessions/access-key.js';

interface Circumstances {
  readonly at?: Date;
  readonly profile?: string;
  readonly keyId?: string;
  readonly group?: string;
}

export interface PassportDump extends Circumstances {
  readonly files: readonly Buffer[];
  /** The printed zone, to compare with DG1. */
  readonly mrz?: string;
}

function readable(verify: () => Result): Result {
  try {
    return verify();
  } catch (error) {
    throw error instanceof FormatError ? new Refusal('unreadable-document', error.message) : error;
  }
}

/** Verifies what was read elsewhere. The result is audited and published, and none of it is stored. */
export class Verifications {
  constructor(
    private readonly context: SessionContext,
    private readonly auditor: Auditor,
    private readonly publish: (result: ResultCodes) => void,
  ) {}

  async passport(dump: PassportDump): Promise<Result> {
    return this.#record(this.#verify(dump), { keyId: dump.keyId, group: dump.group });
  }

  async mdoc(presentation: MdocPresentation & Pick<Source, 'group'>): Promise<Result> {
    const result = await verifyPresentation(presentation, this.context);
    this.context.askForStatusLists(result.data);
    const { keyId, group, request } = presentation;
    return this.#record(result, { keyId, group, request });
  }

  async signature(document: SignedDocument & Circumstances): Promise<Result> {
    const result = readable(() => verifyCardSignature(document, this.#optionsFor(document)));
    return this.#record(result, { keyId: document.keyId, group: document.group });
  }

  async #record(result: Result, source: Pick<Source, 'keyId' | 'group' | 'request'>): Promise<Result> {
    const codes = codesOf(result, { origin: 'files', ...source });
    // An mdoc that was read elsewhere comes with no word on what its holder was told would be retained.
    const pseudonym = result.kind === 'mdoc' ? undefined : this.auditor.pseudonymOf(result);
    await this.auditor.write(auditRecord('verification.ended', { ...codes, ...pseudonym }));
    countResult(this.context.metrics, codes);
    this.publish(codes);
    return result;
  }

  #verify({ files, mrz, ...circumstances }: PassportDump): Result {
    const printed = givenKey(mrz === undefined ? undefined : { kind: 'mrz', text: mrz });
    return readable(() => {
      // Named by position, because a caller's own file names often hold the traveller's.
      const recognised = passportFilesFrom(files.map((bytes, i) => ({ name: `files[${i}]`, bytes })));
      return verifyPassport({ files: recognised }, { ...this.#optionsFor(circumstances), printed });
    });
  }

  #optionsFor({ at, profile }: Circumstances): { trust: TrustStore; at: Date; profile: Profile } {
    const { config, trust, clock } = this.context;
    return { trust: trust(), at: at ?? clock(), profile: profileNamed(profile ?? config.profile) };
  }
}
