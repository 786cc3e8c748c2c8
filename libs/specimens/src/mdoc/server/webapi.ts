// The issuer's side of WebAPI, ISO 18013-5 §8.3.2.2.2.
import type { SpecimenMdoc } from '../issuer-mso.js';
import { type Claims, jsonValueOf } from './jwt.js';
import type { IssuerReply, IssuerRequest, Records } from './service.js';

interface ItemsRequest {
  readonly docType: string;
  readonly nameSpaces: Record<string, Record<string, boolean>>;
}

/** Table 10 */
const NOT_RETURNED = 0;

function claimsOf({ docType, items }: SpecimenMdoc, { nameSpaces }: ItemsRequest): Claims {
  const [namespaces, errors] = [new Map<string, Claims>(), new Map<string, Claims>()];
  for (const [nameSpace, elements] of Object.entries(nameSpaces)) {
    for (const identifier of Object.keys(elements)) {
      const item = items.find((one) => one.nameSpace === nameSpace && one.identifier === identifier);
      const list = item ? namespaces : errors;
      list.set(nameSpace, { ...list.get(nameSpace), [identifier]: item ? jsonValueOf(item) : NOT_RETURNED });
    }
  }
  return {
    doctype: docType,
    namespaces: Object.fromEntries(namespaces),
    ...(errors.size > 0 && { errors: Object.fromEntries(errors) }),
  };
}

/** Throws for a body that is no ServerRequest. */
export function answerWebApi({ method, headers, body }: IssuerRequest, records: Records): IssuerReply {
  const { version, token, docRequests } = JSON.parse(body) as {
    version: unknown;
    token: unknown;
    docRequests: ItemsRequest[];
  };
  if (method !== 'POST' || headers['content-type'] !== 'application/json' || version !== '1.0') {
    return { status: 400 };
  }
  const mdoc = records.find(token);
  if (!mdoc) {
    return { status: 401 };
  }
  const documents = docRequests
    .filter(({ docType }) => docType === mdoc.docType)
    .map((asked) => records.sign(claimsOf(mdoc, asked)));
  const documentErrors = docRequests
    .filter(({ docType }) => docType !== mdoc.docType)
    .map(({ docType }) => ({ [docType]: NOT_RETURNED }));
  return {
    status: 200,
    json: { version, ...(documents.length > 0 && { documents }), ...(documentErrors.length > 0 && { documentErrors }) },
  };
}
