// Whether the issuer has revoked this one document. The lists come from the trust data: nothing is fetched here.
import {
  type Certificate,
  type StatusList,
  type TrustStore,
  knownCertificate,
  statusListsAt,
  verifyStatusList,
} from '#pki';
import { attempt } from '../../attempt.js';
import type { Mso, StatusReference } from '../response/mso.js';
import { type Outcome, failed, gravest, passed, undecided } from '../verify/outcome.js';

type Found = Outcome<'revocation'>;

interface Context {
  readonly trust: TrustStore;
  readonly at: Date;
  readonly iaca: Certificate;
}

const Status = { Valid: 0, Revoked: 1, Suspended: 2 } as const;

function statusIn(list: StatusList, reference: StatusReference): number | undefined {
  if (list.kind === 'identifier') {
    return reference.kind === 'identifier' ? Number(list.lists(reference.id)) : undefined;
  }
  return reference.kind === 'status' ? list.statusAt(reference.index) : undefined;
}

/** Like a CRL, a list that is out of date still revokes what it lists. */
function judge(list: StatusList, reference: StatusReference, at: Date): Found {
  const status = statusIn(list, reference);
  if (status === Status.Revoked) {
    return failed('document-revoked', 'The issuer has revoked the document');
  }
  if (status === Status.Suspended) {
    return failed('document-suspended', 'The issuer has suspended the document');
  }
  if (status !== Status.Valid) {
    return status === undefined
      ? undecided('status-list-unusable', "The issuer's status list has no entry for the document")
      : undecided('status-unknown', "The issuer's list gives the document a status of the issuer's own");
  }
  return list.issuedAt > at || list.expiresAt === undefined || list.expiresAt <= at
    ? undecided('status-list-stale', "The issuer's status list is not current")
    : passed("the issuer's status list does not revoke the document");
}

function checkReference(reference: StatusReference, { trust, at, iaca }: Context): Found {
  const lists = statusListsAt(trust, reference.uri).filter(({ kind }) => kind === reference.kind);
  const root = reference.certificate ? knownCertificate(reference.certificate) : iaca;
  let firstFault: string | undefined;
  for (const list of lists) {
    const fault = verifyStatusList(list, root, { trust, at });
    if (fault === undefined) {
      return judge(list, reference, at);
    }
    // Nor does its signer's expiry take a revocation back.
    const then =
      list.issuedAt < at && verifyStatusList(list, root, { trust, at: list.issuedAt }) === undefined
        ? judge(list, reference, at)
        : undefined;
    if (then?.status === 'failed') {
      return then;
    }
    firstFault ??= fault;
  }
  return firstFault === undefined
    ? undecided('no-status-list', "The issuer's status list is not in the trust data")
    : undecided('status-list-untrusted', firstFault);
}

function checkReadable(reference: Mso['status'][number], context: Context): Found {
  if (reference === 'unreadable') {
    return undecided('status-list-unusable', "The MSO's status is of a kind that cannot be read");
  }
  const { value: found, error } = attempt(() => checkReference(reference, context));
  return error ? undecided('status-list-unusable', `The issuer's status list cannot be used: ${error.message}`) : found;
}

/** Adds what the MSO's lists say to what is known of its signer. */
export function checkStatus(signer: Found, { status }: Mso, context: Context): Found {
  const [first, ...others] = status.map((reference) => checkReadable(reference, context));
  if (first === undefined) {
    return signer;
  }
  const document = gravest(first, ...others);
  return document.status === 'passed'
    ? { ...signer, message: `${signer.message}; ${document.message}` }
    : gravest(document, signer);
}
