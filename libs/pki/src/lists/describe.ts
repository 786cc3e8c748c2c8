import { toHex } from '../bytes.js';
import { describeStatusList } from '../status/describe.js';
import type { SignerReference } from '../trust/index.js';
import { describeCertificate, describeCrl } from '../x509/index.js';
import { isRootOrLink, purposeOf } from './admission/purpose.js';
import { checkListSignature } from './admission/signature.js';
import { readTrustFile } from './read.js';
import type { BlockListFile, ListedFault, SignedList, TrustObject, TrustProblem } from './types.js';

export interface TrustDescription {
  readonly type: TrustObject['type'] | 'ldif' | 'zip' | 'bundle';
  readonly [field: string]: unknown;
}

/** `list.zip, line 12: what is wrong`. */
export function describeProblem({ file, where, message }: TrustProblem): string {
  const place = [file, where].filter(Boolean).join(', ');
  return place ? `${place}: ${message}` : message;
}

function describeReference(signer: SignerReference): object {
  switch (signer.type) {
    case 'issuer-serial':
      return { issuer: signer.issuer.text, serialNumber: toHex(signer.serialNumber) };
    case 'key-id':
      return { keyId: toHex(signer.keyId) };
    case 'digest':
      return { [signer.hash]: toHex(signer.digest) };
  }
}

function describeFault({
  kind,
  oid,
  signer,
  issued,
  documentType,
  documentNumbers,
  dataGroups,
  description,
}: ListedFault): object {
  return {
    kind,
    oid,
    signer: signer && describeReference(signer),
    documentType,
    issued: issued && { first: issued.first.toISOString(), last: issued.last.toISOString() },
    documentNumbers: documentNumbers?.length,
    dataGroups,
    description,
  };
}

function certificatesOf(object: TrustObject): object[] {
  switch (object.type) {
    case 'certificate':
      return [describeCertificate(object.certificate)];
    case 'master-list':
      return object.certificates.map((certificate) => describeCertificate(certificate));
    case 'vical':
      return object.entries.map(({ certificate, docTypes }) => ({ ...describeCertificate(certificate), docTypes }));
    default:
      return [];
  }
}

/** The entries are counted and not shown: there may be millions. */
function describeBlockList({ version, part, listId, baseId, count, sectors }: BlockListFile): object {
  const entries = Array.from(sectors, ([sectorId, { length }]) => ({ sectorId, entries: length }));
  return { version, part, listId, baseId, finalEntries: count, sectors: entries };
}

/** `signature` says whether the list is as its signer made it, and nothing of whether the signer is trusted. */
function describeList(list: SignedList | BlockListFile): TrustDescription {
  const { signer, failure, edition } = checkListSignature(list);
  return {
    type: list.type,
    signature: failure === undefined ? 'valid' : 'invalid',
    signatureFault: failure,
    signedAt: edition?.date.toISOString(),
    signer: signer && describeCertificate(signer),
    ...(list.type === 'vical' && {
      provider: list.provider,
      issueId: list.issueId === undefined ? undefined : Number(list.issueId),
      nextUpdate: list.nextUpdate?.toISOString(),
    }),
    ...(list.type === 'block-list' && describeBlockList(list)),
    ...('faults' in list && { faults: list.faults.map(describeFault) }),
  };
}

function describeOne(object: TrustObject): TrustDescription {
  if (object.type === 'certificate') {
    const { certificate } = object;
    const purpose = isRootOrLink(certificate) ? (purposeOf(certificate) ?? 'unknown') : 'signer';
    return { ...describeCertificate(certificate), type: 'certificate', purpose };
  }
  if (object.type === 'status-list') {
    return { type: 'status-list', ...describeStatusList(object.statusList) };
  }
  if (object.type === 'block-list') {
    return describeList(object);
  }
  return object.type === 'crl'
    ? { ...describeCrl(object.crl), type: 'crl' }
    : { ...describeList(object), certificates: certificatesOf(object) };
}

/** Plain JSON for a file of trust data, or `undefined` for any other file. Throws `FormatError` for a damaged one. */
export function describeTrustObject(bytes: Buffer): TrustDescription | undefined {
  const { container, objects, problems: found } = readTrustFile(bytes);
  const problems = found.length > 0 ? found.map(describeProblem) : undefined;
  const [first] = objects;
  if (container === undefined && objects.length <= 1 && !found.some(({ refused }) => refused)) {
    return first && { ...describeOne(first), problems };
  }
  return {
    type: container ?? 'bundle',
    lists: objects.flatMap((object) =>
      'unreadable' in object || object.type === 'block-list' ? [{ ...describeList(object), where: object.where }] : [],
    ),
    certificates: objects.flatMap(certificatesOf),
    crls: objects.flatMap((object) => (object.type === 'crl' ? [describeCrl(object.crl)] : [])),
    ...(container === 'ldif' && { nonConformant: objects.filter(({ pkd }) => pkd?.conformant === false).length }),
    problems,
  };
}
