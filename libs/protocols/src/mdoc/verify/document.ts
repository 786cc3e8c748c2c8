// One document: issuer data authentication (ISO 18013-5 §9.3.1), then mdoc authentication (§9.1.3).
import { describeCertificate } from '#pki';
import type { Element, MdocDocument } from '../model/data.js';
import { toJson } from '../model/json.js';
import type { Mso } from '../response/mso.js';
import type { ReceivedDocument } from '../response/parse.js';
import { checkStatus } from '../status/check.js';
import type { MdocCheckId } from './codes.js';
import { checkDataIntegrity } from './data-integrity.js';
import { checkDeviceAuthentication } from './device-authentication.js';
import { readElements } from './elements.js';
import { checkIssuerCountry } from './issuer-country.js';
import { examineIssuer } from './issuer.js';
import type { MdocOptions } from './options.js';
import { type MdocWarning, type Outcome, warning } from './outcome.js';
import { checkValidity, validityWarnings } from './validity.js';

export type DocumentCheckId = Exclude<MdocCheckId, 'requested-data'>;

/** What a document has proved, before it is compared with the request. */
export interface Disclosure {
  readonly docType: string;
  /** The same for two presentations of one credential. */
  readonly credential: Buffer;
  readonly elements: readonly Element[];
  readonly mistyped: readonly Element[];
  readonly deviceElements: readonly Element[];
  readonly errors: readonly Element<number>[];
  readonly origin: Pick<
    MdocDocument,
    'issuerAuthenticated' | 'deviceAuthentication' | 'securityObject' | 'signer' | 'anchor'
  >;
}

export interface ExaminedDocument {
  readonly outcomes: { readonly [Id in DocumentCheckId]: Outcome<Id> };
  readonly warnings: readonly MdocWarning[];
  readonly disclosure: Disclosure;
}

/** A document's place in a list is left out: it names the holder as well as a document number does. */
export function describeMso({
  digestAlgorithm,
  validityInfo,
  status,
}: Mso): NonNullable<MdocDocument['securityObject']> {
  const { signed, validFrom, validUntil, expectedUpdate } = validityInfo;
  const statusLists = status
    .filter((reference) => reference !== 'unreadable')
    .map(({ uri, certificate }) => ({
      uri,
      ...(certificate && { certificate: certificate.toString('base64') }),
    }));
  return {
    digestAlgorithm,
    signed: signed.toISOString(),
    validFrom: validFrom.toISOString(),
    validUntil: validUntil.toISOString(),
    ...(expectedUpdate && { expectedUpdate: expectedUpdate.toISOString() }),
    ...(statusLists.length > 0 && { statusLists }),
  };
}

function coseWarnings({ issuerAuth, deviceSigned }: ReceivedDocument): MdocWarning[] {
  const { signature, mac } = deviceSigned ?? {};
  return [
    ...(issuerAuth.tagged || signature?.tagged || mac?.tagged
      ? [warning('cose-tagged', 'A COSE structure has a CBOR tag')]
      : []),
    ...(signature && mac
      ? [warning('two-proofs', 'The device gave a signature and a MAC; the signature was checked')]
      : []),
  ];
}

/** Runs every check, whatever the others find. */
export function examineDocument(document: ReceivedDocument, options: MdocOptions): ExaminedDocument {
  const { docType, mso, issuerAuth, deviceSigned, errors } = document;
  const { trust, at } = options;
  const issuer = examineIssuer(document, options);
  const { signer, anchor } = issuer;
  const integrity = checkDataIntegrity(document);
  const elements = readElements(integrity.elements);
  const device = checkDeviceAuthentication(document, options);
  const proven = device.status === 'passed' ? deviceSigned : undefined;

  const outcomes = {
    'issuer-signature': issuer.signature,
    'issuer-chain': issuer.chain,
    'issuer-country': checkIssuerCountry(elements, issuer),
    revocation: anchor
      ? checkStatus(issuer.revocation, mso, { trust, at, iaca: anchor.certificate })
      : issuer.revocation,
    'data-integrity': integrity.outcome,
    validity: checkValidity({ docType, validityInfo: mso.validityInfo, signer, elements }, at),
    'device-authentication': device,
  };
  const disclosure: Disclosure = {
    docType,
    credential: issuerAuth.payload ?? issuerAuth.signature,
    elements: elements.typed,
    mistyped: elements.mistyped,
    deviceElements: proven?.elements.map((element) => ({ ...element, value: toJson(element.value) })) ?? [],
    errors,
    origin: {
      issuerAuthenticated: issuer.signature.status === 'passed' && issuer.chain.status === 'passed',
      ...(proven && { deviceAuthentication: proven.signature ? 'signature' : 'mac' }),
      securityObject: describeMso(mso),
      ...(signer && { signer: describeCertificate(signer) }),
      ...(anchor && { anchor: Object.assign(describeCertificate(anchor.certificate), { source: anchor.source }) }),
    },
  };
  const warnings = [
    ...issuer.warnings,
    ...coseWarnings(document),
    ...validityWarnings(mso.validityInfo),
    ...integrity.warnings,
    ...elements.warnings,
  ];
  return { outcomes, warnings, disclosure };
}
