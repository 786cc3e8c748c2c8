import { toHex } from '../../bytes.js';
import { type Certificate, type Crl, verifySignedBy } from '../../x509/index.js';
import type { Admission, Place, TrustItem, TrustPolicy, TrustReading } from '../types.js';
import { Admitter } from './admitter.js';
import { admitBlockLists } from './block-lists.js';
import { admitList } from './lists.js';
import { isRootOrLink, purposeOf, showsPurpose } from './purpose.js';
import type { Root } from './roots.js';
import { admitStatusList } from './status-list.js';

type PlacedCertificate = Place & { readonly certificate: Certificate };

function admitRoot(admitter: Admitter, object: PlacedCertificate, root?: Root): void {
  const { certificate } = object;
  const { policy } = admitter;
  const known = root?.anchor?.purpose ?? policy.purpose ?? purposeOf(certificate, policy.assume);
  const purpose = known ?? policy.assume;
  if (purpose === undefined) {
    const message = `${certificate.subject.text} does not show whether it is a CSCA, an IACA or a signature CA: state its purpose`;
    admitter.refuse(object, 'unknown-purpose', message);
    return;
  }
  if (known === undefined) {
    admitter.remark(
      object,
      'unknown-purpose',
      `${certificate.subject.text} is taken for a ${purpose}: state its purpose`,
    );
  }
  const docTypes = purpose === 'iaca' ? (root?.anchor ?? policy).docTypes : undefined;
  const anchors = [{ certificate, purpose, docTypes }];
  admitter.accept(object, { id: `anchor:${certificate.fingerprint}`, kind: 'anchor', anchors, via: root?.via });
}

/** A CA certificate that nobody vouches for counts only as the successor of a pinned or trusted root. */
function admitLinks(admitter: Admitter, objects: readonly PlacedCertificate[]): void {
  if (objects.length === 0) {
    return;
  }
  const { roots, authorities, policy } = admitter;
  const reached = roots.rolledOver(
    policy.pins?.length ? roots.pinned(authorities) : admitter.knownRoots(),
    authorities,
  );
  for (const object of objects) {
    const matches = reached.filter(({ certificate }) => certificate.fingerprint === object.certificate.fingerprint);
    if (matches[0]) {
      admitRoot(admitter, object, matches[0]);
    } else {
      const message = `no link certificate leads to ${object.certificate.subject.text} from a pinned or trusted root`;
      admitter.report({ ...admitter.placeOf(object), code: 'untrusted-signer', message, refused: !object.pkd });
    }
  }
}

/** Only a CRL that verifies gets an edition: a forged date must not be able to block the true one. */
function admitCrl(admitter: Admitter, place: Place, crl: Crl, issuers: readonly Certificate[]): void {
  const byKeyId = issuers.filter(
    ({ extensions }) => crl.authorityKeyId && extensions.subjectKeyId?.equals(crl.authorityKeyId),
  );
  const byName = issuers.filter(({ subject }) => subject.looseKey === crl.issuer.looseKey);
  const issuer = [...byKeyId, ...byName].find((candidate) => verifySignedBy(crl, candidate));
  const content: Omit<TrustItem, 'id' | 'file' | 'pkd'> = { kind: 'crl', crl, nextUpdate: crl.nextUpdate };
  const from = `the CRL of ${crl.issuer.text}`;
  if (issuer && crl.unusable === undefined) {
    const { distributionPoint: point, only } = crl.scope ?? {};
    const scope = [only ?? [], point?.uris ?? [], point?.names.map(({ raw }) => toHex(raw)) ?? []].flat();
    const id = ['crl', issuer.keyFingerprint, crl.issuer.text, ...scope].join(':');
    admitter.accept(place, { ...content, id, edition: { date: crl.thisUpdate, sequence: crl.number } });
  } else if (!issuer && byKeyId.length > 0) {
    admitter.refuse(place, 'bad-signature', `${from} has a bad signature`, `crl:${crl.fingerprint}`);
  } else if (admitter.vouchesFor(place)) {
    // Its issuer may come from elsewhere, or later. A trust store verifies every CRL before it uses it.
    admitter.accept(place, { ...content, id: `crl:${crl.fingerprint}` });
  } else {
    const code = issuer ? 'unreadable' : 'untrusted-signer';
    const message = `${from} ${issuer ? `cannot be used: ${crl.unusable ?? ''}` : 'is not signed by a trusted anchor'}`;
    admitter.report({ ...admitter.placeOf(place), code, message, refused: !place.pkd, id: `crl:${crl.fingerprint}` });
  }
}

function admitSigner(admitter: Admitter, object: PlacedCertificate): void {
  const { certificate } = object;
  if (!object.pkd) {
    admitter.remark(
      object,
      'not-an-anchor',
      `${certificate.subject.text} is a signer's certificate, and gives no trust`,
    );
  }
  admitter.accept(object, { id: `signer:${certificate.fingerprint}`, kind: 'signer', signer: certificate });
}

/** Verifies what was read, and decides what of it counts. What the user vouches for goes first, and may vouch in turn. */
export function admitTrust({ objects, problems }: TrustReading, policy: TrustPolicy): Admission {
  const certificates = objects.filter((object) => object.type === 'certificate');
  const lists = objects.filter((object) => 'unreadable' in object);
  const blockLists = objects.filter((object) => object.type === 'block-list');
  // A signer that breaks the profile may claim to be a CA. The PKD gives roots through master lists alone.
  const isRoot = ({ certificate, pkd }: PlacedCertificate): boolean => pkd === undefined && isRootOrLink(certificate);
  const roots = certificates.filter(isRoot);
  const admitter = new Admitter(
    policy,
    roots.map(({ certificate }) => certificate),
  );

  // People keep a VICAL beside its provider's root, which must not be guessed into an issuer of documents.
  const providers = new Set(
    lists.flatMap((list) => (list.type === 'vical' ? list.chain.map(({ issuer }) => issuer.key) : [])),
  );
  const listSigners = new Set(
    blockLists.flatMap(({ signedData }) => signedData.certificates.map(({ issuer }) => issuer.key)),
  );
  for (const object of roots.filter((root) => admitter.vouchesFor(root))) {
    const { subject } = object.certificate;
    if (providers.has(subject.key) && (policy.purpose ?? purposeOf(object.certificate)) === undefined) {
      admitter.remark(object, 'not-an-anchor', `${subject.text} is a VICAL provider's CA, and gives no trust`);
    } else if (listSigners.has(subject.key) && policy.purpose === undefined && !showsPurpose(object.certificate)) {
      admitter.remark(object, 'not-an-anchor', `${subject.text} is a block list provider's CA, and gives no trust`);
    } else {
      admitRoot(admitter, object);
    }
  }
  admitLinks(
    admitter,
    roots.filter((root) => !admitter.vouchesFor(root)),
  );
  for (const list of [...lists.filter(({ pkd }) => !pkd), ...lists.filter(({ pkd }) => pkd)]) {
    admitList(admitter, list);
  }
  const issuers = [...admitter.anchors(), ...admitter.roots.pinned(admitter.authorities)].map(
    (each) => each.certificate,
  );
  for (const object of objects) {
    if (object.type === 'crl') {
      admitCrl(admitter, object, object.crl, issuers);
    } else if (object.type === 'certificate' && !isRoot(object)) {
      admitSigner(admitter, object);
    }
  }
  for (const object of objects.filter((each) => each.type === 'status-list')) {
    admitStatusList(admitter, object, object.statusList);
  }
  admitBlockLists(admitter, blockLists);
  return {
    items: admitter.items,
    links: [...admitter.roots.links.values()],
    problems: [...problems, ...admitter.problems],
  };
}
