// What this gateway's trust data says of a certificate, a CRL or a signed list. Nothing is trusted for being sent.
import {
  BLOCK_LIST_SIGNER,
  type Certificate,
  type CertificateProfile,
  type Crl,
  DEFECT_LIST_SIGNER,
  DEVIATION_LIST_SIGNER,
  DOCUMENT_SIGNER,
  type Finding,
  JWS_SIGNER,
  MASTER_LIST_SIGNER,
  MDL_DOCUMENT_SIGNER,
  READER_AUTHENTICATION,
  RFC_5280,
  type SignedList,
  type TrustObject,
  TrustStore,
  VICAL_SIGNER,
  checkListSignature,
  isAuthority,
  signatureCardProfile,
  validateCertificate,
  verifySignedBy,
} from '#pki';

export interface Basis {
  readonly trust: TrustStore;
  readonly at: Date;
}

export type FileCheck = Finding & { readonly id: string };

/** Those that a signer announces by its extended key usage. */
const ANNOUNCED = [
  MASTER_LIST_SIGNER,
  DEVIATION_LIST_SIGNER,
  DEFECT_LIST_SIGNER,
  BLOCK_LIST_SIGNER,
  MDL_DOCUMENT_SIGNER,
  JWS_SIGNER,
  READER_AUTHENTICATION,
  VICAL_SIGNER,
];

const LIST_SIGNERS = {
  'master-list': MASTER_LIST_SIGNER,
  'deviation-list': DEVIATION_LIST_SIGNER,
  'defect-list': DEFECT_LIST_SIGNER,
  vical: VICAL_SIGNER,
} as const;

function judgeSigner(
  certificate: Certificate,
  profile: CertificateProfile,
  basis: Basis,
  intermediates?: readonly Certificate[],
): [chain: FileCheck, revocation: FileCheck] {
  const { chain, revocation } = validateCertificate(certificate, { ...basis, profile, intermediates });
  return [
    { id: 'issuer-chain', ...chain },
    { id: 'revocation', ...revocation },
  ];
}

function judgeAuthority(certificate: Certificate, { trust, at }: Basis): FileCheck {
  const { anchors, distrusted } = trust.material;
  const anchor = anchors.find((each) => each.certificate.fingerprint === certificate.fingerprint);
  if (!anchor) {
    const message = "It is not one of this gateway's trust anchors";
    return { id: 'anchor', status: 'indeterminate', reason: 'not-an-anchor', message };
  }
  // Being listed is not enough: it may have expired, or be distrusted.
  const alone = new TrustStore({ anchors: [{ certificate, purpose: 'generic', source: anchor.source }], distrusted });
  const { chain } = validateCertificate(certificate, { trust: alone, at, profile: RFC_5280 });
  const message = `It is a trust anchor (${anchor.purpose}), from ${anchor.source}`;
  return { id: 'anchor', ...(chain.status === 'passed' ? { ...chain, message } : chain) };
}

function judgeCertificate(certificate: Certificate, basis: Basis): FileCheck[] {
  if (isAuthority(certificate) || certificate.subject.key === certificate.issuer.key) {
    return [judgeAuthority(certificate, basis)];
  }
  const usages = certificate.extensions.extendedKeyUsage ?? [];
  const announced = ANNOUNCED.find(({ extendedKeyUsage }) => extendedKeyUsage.oids.some((oid) => usages.includes(oid)));
  const forCards = certificate.extensions.keyUsage?.includes('nonRepudiation') === true;
  const asCardHolder = forCards ? judgeSigner(certificate, signatureCardProfile(), basis) : undefined;
  return asCardHolder && asCardHolder[0].status !== 'indeterminate'
    ? asCardHolder
    : judgeSigner(certificate, announced ?? DOCUMENT_SIGNER, basis);
}

function judgeList(list: SignedList, basis: Basis): FileCheck[] {
  const { signer, failure } = checkListSignature(list);
  if (signer === undefined || failure !== undefined) {
    const message = `The list's signature is bad: ${failure ?? ''}`;
    return [{ id: 'issuer-signature', status: 'failed', reason: 'bad-signature', message }];
  }
  return [
    { id: 'issuer-signature', status: 'passed', message: "The list's signature verifies under its signer's key" },
    ...judgeSigner(signer, LIST_SIGNERS[list.type], basis, list.type === 'vical' ? list.chain.slice(1) : []),
  ];
}

function judgeCrl(crl: Crl, basis: Basis): FileCheck[] {
  const issuer = basis.trust.material.anchors
    .map(({ certificate }) => certificate)
    .find((each) => each.subject.looseKey === crl.issuer.looseKey && verifySignedBy(crl, each));
  if (!issuer) {
    const message = 'It does not verify under any trust anchor';
    return [{ id: 'issuer-signature', status: 'indeterminate', reason: 'unknown-issuer', message }];
  }
  const isCurrent = crl.thisUpdate <= basis.at && (crl.nextUpdate === undefined || basis.at <= crl.nextUpdate);
  return [
    { id: 'issuer-signature', status: 'passed', message: `It is signed by ${issuer.subject.text}` },
    judgeAuthority(issuer, basis),
    isCurrent
      ? { id: 'validity', status: 'passed', message: 'It is current' }
      : { id: 'validity', status: 'indeterminate', reason: 'crl-stale', message: 'It is not current' },
  ];
}

/** No checks for what can be judged only with its source's settings. */
export function judgeTrustObject(object: TrustObject, basis: Basis): FileCheck[] {
  switch (object.type) {
    case 'certificate':
      return judgeCertificate(object.certificate, basis);
    case 'crl':
      return judgeCrl(object.crl, basis);
    case 'block-list':
    case 'status-list':
      return [];
    default:
      return judgeList(object, basis);
  }
}
