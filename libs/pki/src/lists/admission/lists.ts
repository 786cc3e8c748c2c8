// Whether a signed list counts, and what it then gives.
import {
  type CertificateProfile,
  DEFECT_LIST_SIGNER,
  DEVIATION_LIST_SIGNER,
  MASTER_LIST_SIGNER,
  TrustStore,
  VICAL_SIGNER,
  type ValidationOptions,
  validateCertificate,
} from '../../trust/index.js';
import type { Certificate } from '../../x509/index.js';
import type { FaultList, Place, SignedList, TrustItem, VicalEntry } from '../types.js';
import type { Admitter } from './admitter.js';
import { type Root, isValidAt } from './roots.js';
import { checkListSignature } from './signature.js';

const PROFILES: Readonly<Record<SignedList['type'], CertificateProfile>> = {
  'master-list': MASTER_LIST_SIGNER,
  'deviation-list': DEVIATION_LIST_SIGNER,
  // Germany's test defect list is signed with a master list signer's key usage.
  'defect-list': {
    ...DEFECT_LIST_SIGNER,
    extendedKeyUsage: {
      rule: 'one-of',
      oids: [DEFECT_LIST_SIGNER, MASTER_LIST_SIGNER].flatMap((each) => each.extendedKeyUsage.oids),
    },
  },
  vical: VICAL_SIGNER,
};

type Placed = SignedList & Place;
type Standing = { readonly root: Root } | { readonly objection: string };

/** A publisher keeps its id when its CSCA rolls over. In the PKD, Hong Kong, Macao and China share a country. */
function idOf(list: Placed, signer: Certificate): string {
  const publisher = list.type === 'vical' ? list.provider : (signer.issuer.country ?? '');
  return `${list.type}:${publisher}${list.pkd ? `:${signer.issuer.text}` : ''}`;
}

function rootsFor(admitter: Admitter, list: Placed, signer: Certificate): Root[] {
  const { roots, policy } = admitter;
  if (list.type === 'vical') {
    // Only a certificate that keeps the root's name is a link: an issuing CA stays a step of the path.
    const links = list.chain.filter(({ subject, issuer }) => subject.key === issuer.key);
    return roots.rolledOver(roots.pinned(list.chain), links);
  }
  const listed = list.type === 'master-list' ? list.certificates : [];
  const inState = ({ subject }: Certificate): boolean => subject.country === signer.issuer.country;
  const candidates = [...list.signedData.certificates, ...listed, ...admitter.authorities].filter(inState);
  // Any trusted state may speak of its own documents, and through the PKD. Any other master list needs a pin.
  // A pin admits no other signer, however the server wraps the list.
  const open = !policy.pins?.length && (list.pkd !== undefined || list.type !== 'master-list');
  const states = open ? admitter.knownRoots().filter((root) => root.anchor?.purpose === 'csca') : [];
  return roots.rolledOver(
    [...roots.pinned(candidates), ...states.filter((root) => inState(root.certificate))],
    candidates,
  );
}

/** Whether one of the roots is, or has certified, the signer. */
export function standing(
  admitter: Admitter,
  { profile, intermediates }: Pick<ValidationOptions, 'profile' | 'intermediates'>,
  signer: Certificate,
  roots: readonly Root[],
): Standing {
  const { at, trusted } = admitter.policy;
  const trust = new TrustStore({
    anchors: roots.map(({ certificate }) => ({ certificate, purpose: profile.purpose, source: 'pin' })),
    crls: admitter.crls(),
    distrusted: trusted?.distrusted,
  });
  const { chain, revocation, anchor } = validateCertificate(signer, { trust, at, profile, intermediates });
  const root = roots.find(({ certificate }) => certificate.fingerprint === anchor?.certificate.fingerprint);
  if (chain.status !== 'passed' || root === undefined) {
    return { objection: chain.message };
  }
  return revocation.status === 'failed' ? { objection: revocation.message } : { root };
}

/** ISO 18013-5 C.1.7.1: an entry may be a trust point for something else. AAMVA has a web address in this field. */
function isIaca({ profiles }: VicalEntry): boolean {
  const mdl = profiles.filter((profile) => profile.includes('1.0.18013.5.1.'));
  return mdl.length === 0 || mdl.some((profile) => /1\.0\.18013\.5\.1\.[47]$/.test(profile));
}

function faultsOf(admitter: Admitter, list: FaultList, country: string, root?: Root): TrustItem['faults'] {
  const { speaksFor = [] } = admitter.policy;
  const further = list.type === 'defect-list' && root?.via === undefined ? speaksFor : [];
  return { content: list.signedData.content, country, scope: further === 'all' ? 'all' : [country, ...further] };
}

function contentOf(admitter: Admitter, list: Placed, signer: Certificate, root?: Root): Partial<TrustItem> {
  if (list.type === 'master-list') {
    return { anchors: list.certificates.map((certificate) => ({ certificate, purpose: 'csca' })) };
  }
  if (list.type !== 'vical') {
    return { faults: faultsOf(admitter, list, signer.issuer.country ?? '', root) };
  }
  const entries = list.entries.filter(isIaca);
  if (entries.length < list.entries.length) {
    admitter.remark(list, 'out-of-scope', `${list.entries.length - entries.length} entries are not IACA roots`);
  }
  const { docTypes: wanted } = admitter.policy;
  const anchors = entries.flatMap(({ certificate, docTypes: listed }) => {
    const docTypes = listed.filter((docType) => wanted?.includes(docType) ?? true);
    return docTypes.length > 0 ? [{ certificate, purpose: 'iaca' as const, docTypes }] : [];
  });
  return { anchors, nextUpdate: list.nextUpdate };
}

/** For a list that the user vouches for, what would have stopped a download is only remarked on. */
function remarkOnSigner(admitter: Admitter, list: Placed, signer: Certificate): void {
  const { name, extendedKeyUsage } = PROFILES[list.type];
  if (!isValidAt(signer, admitter.policy.at)) {
    const period = [signer.notBefore, signer.notAfter].map((date) => date.toISOString().slice(0, 10)).join(' to ');
    admitter.remark(list, 'stale', `its signer's certificate is valid only from ${period}`);
  }
  if (!signer.extensions.extendedKeyUsage?.some((oid) => extendedKeyUsage.oids.includes(oid))) {
    admitter.remark(list, 'untrusted-signer', `its signer's certificate is not that of a ${name}`);
  }
}

export function admitList(admitter: Admitter, list: Placed): void {
  const { signer, failure, edition } = checkListSignature(list);
  const id = signer && idOf(list, signer);
  if (signer === undefined || id === undefined || failure !== undefined) {
    // Damage may have hit the very name that the id is made of, except where the other lists of a PKD must go on.
    admitter.refuse(list, 'bad-signature', `the list's signature is bad: ${failure ?? ''}`, list.pkd && id);
    return;
  }
  let root: Root | undefined;
  if (admitter.vouchesFor(list)) {
    remarkOnSigner(admitter, list, signer);
  } else {
    const path = { profile: PROFILES[list.type], intermediates: list.type === 'vical' ? list.chain.slice(1) : [] };
    const outcome = standing(admitter, path, signer, rootsFor(admitter, list, signer));
    if ('objection' in outcome) {
      const message = `the list's signer is not pinned or trusted. ${outcome.objection}`;
      // The PKD always carries lists of states that one does not trust.
      admitter.report({
        ...admitter.placeOf(list),
        code: 'untrusted-signer',
        message,
        refused: !list.pkd,
        id: list.pkd && id,
      });
      return;
    }
    root = outcome.root;
  }
  const content = contentOf(admitter, list, signer, root);
  if (content.anchors?.length === 0) {
    const scope = list.type === 'vical' && admitter.policy.docTypes ? " for the source's document types" : '';
    admitter.refuse(list, 'empty', `the list has no certificates${scope}`, id);
  } else if ('faults' in list && list.faults.length === 0 && list.unreadable.length > 0) {
    admitter.refuse(list, 'unreadable', 'no entry of the list can be read', id);
  } else {
    admitter.accept(list, { id, kind: list.type, edition, via: root?.via, ...content });
  }
}
