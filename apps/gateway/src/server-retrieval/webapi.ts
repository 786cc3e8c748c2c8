// Data retrieval using WebAPI, ISO 18013-5 §8.3.3.2.1.
import {
  type Findings,
  type MdocData,
  type ServerToken,
  buildServerRequest,
  examineServerResponse,
  parseServerResponse,
} from '#protocols';
import type { IssuerCall } from './call.js';

/** @param base From configuration, without a closing slash. Throws `Aborted` or `FormatError`. */
export async function retrieveByWebApi(
  call: IssuerCall,
  base: string,
  { token, boundBy }: ServerToken,
): Promise<Findings<MdocData>> {
  const { request, trust, clock } = call.options;
  const reply = await call.send({
    url: new URL(`${base}/identity`),
    headers: { accept: 'application/json', 'content-type': 'application/json' },
    body: buildServerRequest(request, token),
  });
  if (reply.status !== 200) {
    throw call.refusedWith(reply.status);
  }
  // The body decides, not its label: servers send JSON as text/plain, and portals send HTML as anything.
  const response = parseServerResponse(reply.body);
  if (response.documents.length === 0) {
    const codes = request.documents.flatMap(({ docType }) => response.documentErrors.get(docType) ?? []);
    throw call.aborted('issuer-no-document', codes.length > 0 ? `error code ${codes.join(', ')}` : 'no error code');
  }
  const { iacas, audience, maxJwtAgeMs } = call.settings;
  return examineServerResponse(response, { request, trust, at: clock(), iacas, audience, maxJwtAgeMs, boundBy });
}
