// The inspection procedure for JWS, ISO 18013-5 §9.3.2, with the checks and the data model of device retrieval.
import { type Anchor, type TrustStore, describeCertificate } from '#pki';
import type { Check, Findings } from '../../result/index.js';
import type { MdocData } from '../model/data.js';
import type { RequestProfile } from '../request/profile.js';
import type { MdocCheckId } from '../verify/codes.js';
import type { Disclosure, DocumentCheckId } from '../verify/document.js';
import { readElements } from '../verify/elements.js';
import { checkIssuerCountry } from '../verify/issuer-country.js';
import { type MdocWarning, gravest, passed, skipped, undecided } from '../verify/outcome.js';
import { checkRequestedData } from '../verify/requested-data.js';
import { type ExpectedClaims, checkBinding, checkTimes, wasAsked } from './claims.js';
import type { ServerOutcome } from './codes.js';
import { type IacaName, iacaNameOf, isAmongIacas } from './iacas.js';
import type { JsonObject } from './json.js';
import { type DocumentJwt, parseDocumentJwt } from './jwt.js';
import { type JwsIssuer, examineJwsIssuer } from './signature.js';
import type { ServerResponse } from './webapi.js';

export interface ServerOptions extends ExpectedClaims {
  readonly trust: TrustStore;
  /** Take it after the response has come: the JWT is made at that moment. */
  readonly at: Date;
  readonly request: RequestProfile;
  /** The subjects or key fingerprints of the IACAs of the issuer that was asked. Absent: any that is trusted. */
  readonly iacas?: readonly string[];
  /** The `boundBy` of the token that was used. */
  readonly boundBy?: IacaName;
  /** Finds `x5c` in the provider's key set, for an ID token whose header has none (§8.3.3.2.2, step 5). */
  readonly certificatesFor?: (header: JsonObject) => Promise<unknown>;
}

interface Examined {
  readonly outcomes: { readonly [Id in DocumentCheckId]: ServerOutcome<Id> };
  readonly warnings: readonly MdocWarning[];
  readonly disclosure: Disclosure;
}

/** In the order of the result. */
const SPECS: Record<MdocCheckId, string> = {
  'issuer-signature': 'ISO/IEC 18013-5 §9.2.2, §9.3.2',
  'issuer-chain': 'ISO/IEC 18013-5 §9.3.3, B.1.5',
  'issuer-country': 'ISO/IEC 18013-5 §7.2.1',
  revocation: 'ISO/IEC 18013-5 B.3.2, RFC 5280 §6.3',
  'data-integrity': 'ISO/IEC 18013-5 §9.3.2, OpenID Connect Core §3.1.3.7',
  validity: 'ISO/IEC 18013-5 §9.3.2',
  'device-authentication': 'ISO/IEC 18013-5 §8.2.1.2',
  'requested-data': 'ISO/IEC 18013-5 §8.3.2.2',
};

const TOKEN_ONLY = 'A token does not prove that the phone is here: anyone can have copied it. Compare the portrait';

function checkChain({ chain, anchor }: JwsIssuer, { iacas }: ServerOptions): ServerOutcome<'issuer-chain'> {
  const name = anchor && iacaNameOf(anchor);
  return chain.status === 'passed' && name && iacas && !isAmongIacas(name, iacas)
    ? undecided('anchor-of-other-issuer', `${name.subject} is not an IACA of the issuer that was asked`)
    : chain;
}

/** Any state can sign a stranger's token into a document of its own, and two IACAs can share a name. */
function isBound(anchor: Anchor | undefined, { boundBy, iacas }: ServerOptions): boolean {
  return boundBy !== undefined && isAmongIacas(boundBy, iacas ?? (anchor ? [anchor.certificate.keyFingerprint] : []));
}

async function examineJwt(jwt: DocumentJwt, options: ServerOptions): Promise<Examined> {
  const issuer = await examineJwsIssuer(jwt, jwt.header.x5c ?? (await options.certificatesFor?.(jwt.header)), options);
  const { signature, revocation, signer, anchor } = issuer;
  const chain = checkChain(issuer, options);
  const elements = readElements(jwt.elements);
  return {
    outcomes: {
      'issuer-signature': signature,
      'issuer-chain': chain,
      'issuer-country': checkIssuerCountry(elements, { ...issuer, signature: passed('') }),
      revocation,
      'data-integrity': checkBinding(jwt, options.request, options),
      validity: checkTimes(jwt, elements, options.at),
      'device-authentication': isBound(anchor, options)
        ? passed('The issuer signed the token into a document whose device has proved itself')
        : skipped('token-only', TOKEN_ONLY),
    },
    // JSON has no tags and no byte strings, so every date and image would count as irregular.
    warnings: [...issuer.warnings, ...elements.warnings.filter(({ code }) => code !== 'irregular-element')],
    disclosure: {
      docType: jwt.docType ?? '',
      credential: Buffer.from(jwt.compact, 'latin1'),
      elements: elements.typed,
      mistyped: elements.mistyped,
      deviceElements: [],
      errors: jwt.errors,
      origin: {
        issuerAuthenticated: signature.status === 'passed' && chain.status === 'passed',
        ...(signer && { signer: describeCertificate(signer) }),
        ...(anchor && { anchor: { ...describeCertificate(anchor.certificate), source: anchor.source } }),
      },
    },
  };
}

/** A check is as bad as its worst document, and one document without proof of its device leaves that unproven. */
function acrossDocuments(id: DocumentCheckId, documents: readonly Examined[]): ServerOutcome<MdocCheckId> {
  const outcomes = documents.map((document): ServerOutcome<MdocCheckId> => document.outcomes[id]);
  const none: ServerOutcome<MdocCheckId> = skipped('no-document', 'There is no document to check');
  return outcomes.find(({ reason }) => reason === 'token-only') ?? gravest(outcomes[0] ?? none, ...outcomes);
}

/**
 * Runs every check on the JWTs that an issuer's server returned: those of a WebAPI response, or with `idToken`, one ID
 * token. Throws `FormatError` only if a JWT cannot be parsed.
 */
export async function examineServerResponse(
  response: ServerResponse,
  options: ServerOptions,
): Promise<Findings<MdocData>> {
  if (Number.isNaN(options.at.getTime())) {
    throw new RangeError('the time of the verification is an invalid Date');
  }
  const { request, idToken } = options;
  const jwts = response.documents.map((compact) => parseDocumentJwt(compact, idToken ? 'oidc' : 'webapi'));
  const documents = await Promise.all(jwts.map((jwt) => examineJwt(jwt, options)));
  const disclosures = documents.map(({ disclosure }) => disclosure).filter(({ docType }) => wasAsked(request, docType));
  const requested = checkRequestedData([], disclosures, request);
  const checks = (Object.keys(SPECS) as MdocCheckId[]).map((id): Check => {
    const { status, reason, message } = id === 'requested-data' ? requested.outcome : acrossDocuments(id, documents);
    return { id, status, ...(reason && { reason }), message, spec: SPECS[id] };
  });
  const isTokenOnly = checks.some(({ reason }) => reason === 'token-only');
  const warnings = [
    ...(isTokenOnly ? [{ code: 'possession-not-proven', message: TOKEN_ONLY }] : []),
    ...documents.flatMap((document) => document.warnings),
    ...requested.warnings,
  ];
  const errors = [...response.documentErrors].filter(([docType]) => wasAsked(request, docType));
  return {
    checks,
    warnings: [...new Map(warnings.map((one) => [one.message, one])).values()],
    data: {
      status: 0,
      documents: requested.documents,
      ...(errors.length > 0 && { documentErrors: Object.fromEntries(errors) }),
    },
  };
}
