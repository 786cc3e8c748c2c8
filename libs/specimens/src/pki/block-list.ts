// Sector revocation lists for eID cards (BSI TR-03129).
import { type BlockList, der, loadTrust } from '#pki';
import { addDays } from '../time.js';
import { type CertificateOptions, type SpecimenSigner, issueCertificate } from './certificate.js';
import { type CmsOptions, signCms } from './cms.js';

export interface BlockListOptions extends CmsOptions {
  /** The signing time, unless `signingTime` is given: now by default. */
  readonly at?: Date;
  /** A new one by default. */
  readonly signer?: SpecimenSigner;
  readonly sectors: readonly { readonly id: Buffer; readonly revoked: readonly Buffer[] }[];
  /** 2 by default. */
  readonly version?: number;
  /** `complete` by default. */
  readonly type?: 'complete' | 'added' | 'removed';
  readonly listId?: Buffer;
  /** For a delta. */
  readonly baseId?: Buffer;
  /** For version 2: the entries of each sector once the list, or both deltas, are processed. */
  readonly count?: number;
}

const BLOCK_LIST = '0.4.0.127.0.7.3.2.2';
const TYPES = ['complete', 'added', 'removed'];

/** Self-signed unless an issuer is given, and valid for a year on each side of `at`. */
export function issueBlockListSigner(
  at: Date = new Date(),
  options: CertificateOptions = {},
  issuer?: SpecimenSigner,
): SpecimenSigner {
  return issueCertificate(
    {
      key: { type: 'ec', curve: 'P-256', named: true },
      subject: { C: 'UT', O: 'idgate specimens', CN: 'Specimen block list signer' },
      notBefore: addDays(at, -365),
      notAfter: addDays(at, 365),
      keyUsage: ['digitalSignature'],
      ...options,
    },
    issuer,
  );
}

/** The signed file. */
export function issueBlockList(options: BlockListOptions): Buffer {
  const { at = new Date(), sectors, version = 2, type = 'complete', listId = Buffer.of(1), baseId, count } = options;
  const details = sectors.map(({ id, revoked }) =>
    der.sequence(der.octets(id), der.sequence(Buffer.concat(revoked.map(der.octets)))),
  );
  const content = der.sequence(
    der.integer(version - 1),
    der.integer(TYPES.indexOf(type)),
    der.octets(listId),
    ...(baseId ? [der.octets(baseId)] : []),
    ...(count === undefined ? [] : [der.integer(count)]),
    der.sequence(...details),
  );
  return signCms(options.signer ?? issueBlockListSigner(at), BLOCK_LIST, content, { signingTime: at, ...options });
}

/** A complete list's file as the `blockLists` of trust material. */
export function readBlockLists(bytes: Buffer, at: Date): readonly BlockList[] {
  return loadTrust([{ name: 'specimen', bytes }], at).trust.material.blockLists ?? [];
}

/** A complete list, signed and read back. */
export function specimenBlockLists(options: BlockListOptions): readonly BlockList[] {
  return readBlockLists(issueBlockList(options), options.at ?? new Date());
}
