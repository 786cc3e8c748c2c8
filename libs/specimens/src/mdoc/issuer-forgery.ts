// Forgeries of an mdoc. Each breaks one thing and leaves the rest right, so that a single check must catch it.
import { randomBytes, sign } from 'node:crypto';
import { CoseAlgorithm, type CoseSigner, encodeCbor, generateKeyPair } from '#pki';
import { MDL_DOC_TYPE, MDL_NAME_SPACE } from '#protocols';
import type { SpecimenSigner } from '../pki/certificate.js';
import { fullDate } from './issuer-licence.js';
import type { SpecimenItem, SpecimenMdoc } from './issuer-mso.js';
import { MdlKeyPurpose, type MdocSignerOptions, coseSignerOf } from './issuer-pki.js';
import type { MdocIssueOptions, MdocIssuer } from './issuer.js';

export type MdocForgery =
  | 'changed-value'
  | 'moved-element'
  | 'duplicate-element'
  | 'swapped-doctype'
  | 'forged-mso'
  | 'other-session'
  | 'other-device-key'
  | 'reader-signer'
  | 'vical-signer'
  | 'other-state-signer'
  | 'other-state-data'
  | 'other-country-data'
  | 'wrong-algorithm'
  | 'unauthorized-device-data';

type Forge = (issuer: MdocIssuer, options: MdocIssueOptions) => SpecimenMdoc;

const OTHER_STATE = 'UT-SO';
const DOMESTIC = `${MDL_NAME_SPACE}.UT`;

/** Puts something in the place of the date of birth. The wallet returns that whatever it is asked for. */
function withBirthDate(replace: (item: SpecimenItem) => SpecimenItem[]): Forge {
  return (issuer, options) => {
    const mdoc = issuer.issue(options);
    const target = mdoc.items.find(({ identifier }) => identifier === 'birth_date') ?? mdoc.items[0];
    return {
      ...mdoc,
      items: mdoc.items.flatMap((item) => (item === target ? replace({ ...item, volunteered: true }) : item)),
    };
  };
}

function signedBy(choose: (issuer: MdocIssuer) => MdocSignerOptions): Forge {
  return (issuer, options) => issuer.issue({ ...options, signer: coseSignerOf(issuer.issueSigner(choose(issuer))) });
}

/** A signature that is right for SHA-512, by a key that only ES256 goes with. */
function misfit({ key, certificate }: SpecimenSigner): CoseSigner {
  const options = { key: key.privateKey, dsaEncoding: 'ieee-p1363' } as const;
  return { algorithm: CoseAlgorithm.ES512, chain: [certificate], sign: (data) => sign('sha512', data, options) };
}

const FORGERIES: Record<MdocForgery, Forge> = {
  'changed-value': withBirthDate((item) => [{ ...item, value: fullDate('1970-01-01') }]),
  'moved-element': withBirthDate((item) => [{ ...item, nameSpace: DOMESTIC }]),
  'duplicate-element': withBirthDate((item) => [item, item]),
  'swapped-doctype': (issuer, options) => ({
    ...issuer.issue({ ...options, docType: 'org.example.library-card' }),
    docType: options.docType ?? MDL_DOC_TYPE,
  }),
  /** A genuine certificate on an MSO that another key signed. */
  'forged-mso': (issuer, options) =>
    issuer.issue({ ...options, signer: { ...coseSignerOf(issuer.issueSigner()), chain: [issuer.signer.certificate] } }),
  'other-session': (issuer, options) => ({
    ...issuer.issue(options),
    recordedTranscript: encodeCbor([null, null, randomBytes(32)]),
  }),
  'other-device-key': (issuer, options) => {
    const mdoc = issuer.issue(options);
    return { ...mdoc, deviceKey: generateKeyPair(mdoc.deviceKey.publicKey.curve) };
  },
  'reader-signer': signedBy(() => ({ extendedKeyUsage: [MdlKeyPurpose.Reader] })),
  'vical-signer': signedBy(() => ({ extendedKeyUsage: [MdlKeyPurpose.Vical] })),
  /** The IACA certifies a signer for another state, whose licence this claims to be. */
  'other-state-signer': (issuer, options) =>
    signedBy(({ signer }) => ({ subject: { ...signer.subject, ST: OTHER_STATE } }))(issuer, {
      ...options,
      elements: { ...options.elements, issuing_jurisdiction: OTHER_STATE },
    }),
  'other-state-data': (issuer, options) =>
    issuer.issue({ ...options, elements: { ...options.elements, issuing_jurisdiction: OTHER_STATE } }),
  'other-country-data': (issuer, options) =>
    issuer.issue({ ...options, elements: { ...options.elements, issuing_country: 'XA' } }),
  'wrong-algorithm': (issuer, options) =>
    issuer.issue({ ...options, signer: misfit(issuer.issueSigner({ curve: 'P-256' })) }),
  'unauthorized-device-data': (issuer, options) => ({
    ...issuer.issue(options),
    deviceElements: { [DOMESTIC]: { veteran: true } },
  }),
};

export function forgeMdoc(forgery: MdocForgery, issuer: MdocIssuer, options: MdocIssueOptions): SpecimenMdoc {
  return FORGERIES[forgery](issuer, options);
}
