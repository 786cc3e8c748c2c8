// An issuing authority of the fictional state of Utopia.
import {
  type CborInput,
  type CoseCurveName,
  type CoseSigner,
  type TrustMaterial,
  generateKeyPair,
  parseCertificate,
  parseCrl,
} from '#pki';
import { MDL_DOC_TYPE, MDL_NAME_SPACE } from '#protocols';
import type { CertificateOptions, SpecimenSigner } from '../pki/certificate.js';
import { type CrlOptions, issueCrl } from '../pki/crl.js';
import { addDays } from '../time.js';
import { type MdocForgery, forgeMdoc } from './issuer-forgery.js';
import { licenceElements } from './issuer-licence.js';
import { type MsoContent, type SpecimenMdoc, type SpecimenNameSpaces, createItems, signMso } from './issuer-mso.js';
import { type MdocSignerOptions, coseSignerOf, issueLeaf, issueRoot } from './issuer-pki.js';
import { type StatusListOptions, issueStatusList } from './issuer-status.js';

export interface MdocIssuerOptions {
  /** A time at which everything is valid: now by default. */
  readonly at?: Date;
  /** The document signer's curve: P-256 by default. */
  readonly curve?: CoseCurveName;
  /** `UT` by default. */
  readonly country?: string;
  /** `UT-NO` by default; `null` for an issuer of a whole country. */
  readonly state?: string | null;
  readonly iaca?: CertificateOptions;
  readonly signer?: CertificateOptions;
}

export interface MdocIssueOptions {
  /** The mDL's by default. */
  readonly docType?: string;
  /** Further namespaces. With a `docType`, these are the only ones. */
  readonly nameSpaces?: SpecimenNameSpaces;
  /** Replace those of the specimen licence; `undefined` leaves one out. */
  readonly elements?: Readonly<Record<string, CborInput | undefined>>;
  /** The holder's: 34 by default. */
  readonly age?: number;
  /** The NN of each `age_over_NN`: 18, 21 and 65 by default. */
  readonly attestedAges?: readonly number[];
  readonly portraitBytes?: number;
  /** P-256 by default. For a MAC it must be the session's curve. */
  readonly deviceCurve?: CoseCurveName;
  readonly digestAlgorithm?: MsoContent['digestAlgorithm'];
  /** `validFrom` by default. */
  readonly signed?: Date;
  /** 30 days before the issuer's time by default. */
  readonly validFrom?: Date;
  /** 60 days after the issuer's time by default. */
  readonly validUntil?: Date;
  readonly keyAuthorizations?: {
    readonly nameSpaces?: readonly string[];
    readonly dataElements?: Readonly<Record<string, readonly string[]>>;
  };
  readonly deviceElements?: SpecimenNameSpaces;
  /** The MSO's `status`, such as `{ status_list: { idx, uri } }`. */
  readonly status?: CborInput;
  /** Replace fields of the MSO before it is signed. */
  readonly mso?: Readonly<Record<string, CborInput | undefined>>;
  /** The issuer's document signer by default. */
  readonly signer?: CoseSigner;
  readonly forgery?: MdocForgery;
}

export interface MdocIssuer {
  readonly iaca: SpecimenSigner;
  readonly signer: SpecimenSigner;
  /** The IACA, and a current CRL. */
  trust(): TrustMaterial;
  issue(options?: MdocIssueOptions): SpecimenMdoc;
  /** Another certificate under the IACA: a document signer's, unless the options say otherwise. */
  issueSigner(options?: MdocSignerOptions): SpecimenSigner;
  crl(options?: CrlOptions): Buffer;
  statusList(options: StatusListOptions): Buffer;
}

interface Authority {
  readonly at: Date;
  readonly country: string;
  readonly state: string | undefined;
  readonly signer: CoseSigner;
}

function nameSpacesOf(authority: Authority, options: MdocIssueOptions): SpecimenNameSpaces {
  const { docType, nameSpaces, elements, age = 34, attestedAges = [18, 21, 65], portraitBytes } = options;
  if (docType !== undefined && nameSpaces !== undefined) {
    return nameSpaces;
  }
  return {
    [MDL_NAME_SPACE]: { ...licenceElements({ ...authority, age, attestedAges, portraitBytes }), ...elements },
    ...nameSpaces,
  };
}

function issueMdoc(authority: Authority, options: MdocIssueOptions): SpecimenMdoc {
  const { docType = MDL_DOC_TYPE, digestAlgorithm = 'SHA-256', keyAuthorizations, deviceElements, status } = options;
  const {
    validFrom = addDays(authority.at, -30),
    validUntil = addDays(authority.at, 60),
    signed = validFrom,
  } = options;
  const items = createItems(nameSpacesOf(authority, options));
  const deviceKey = generateKeyPair(options.deviceCurve ?? 'P-256');
  const validityInfo = { signed, validFrom, validUntil };
  const content = {
    docType,
    items,
    digestAlgorithm,
    deviceKey: deviceKey.publicKey,
    keyAuthorizations,
    validityInfo,
    status,
  };
  return {
    docType,
    items,
    deviceKey,
    deviceElements,
    issuerAuth: signMso(content, options.signer ?? authority.signer, options.mso),
  };
}

export function createMdocIssuer(options: MdocIssuerOptions = {}): MdocIssuer {
  const { at = new Date(), curve, country = 'UT' } = options;
  const state = options.state === null ? undefined : (options.state ?? 'UT-NO');
  const iaca = issueRoot({ C: country, ST: state, CN: 'Specimen IACA' }, at, options.iaca);
  const signer = issueLeaf(iaca, at, { curve, ...options.signer });
  const authority = { at, country, state, signer: coseSignerOf(signer) };
  const issuer: MdocIssuer = {
    iaca,
    signer,
    trust: () => ({
      anchors: [{ certificate: parseCertificate(iaca.certificate), purpose: 'iaca', source: 'specimen' }],
      crls: [parseCrl(issuer.crl())],
    }),
    issue: ({ forgery, ...rest } = {}) => (forgery ? forgeMdoc(forgery, issuer, rest) : issueMdoc(authority, rest)),
    issueSigner: (overrides) => issueLeaf(iaca, at, { curve, ...overrides }),
    crl: (crlOptions) => issueCrl(iaca, at, crlOptions),
    statusList: (listOptions) => issueStatusList(authority.signer, at, listOptions),
  };
  return issuer;
}
