import type { CardChannel } from '../iso7816/transport.js';
import type { Result } from '../result/index.js';
import { step } from '../result/steps.js';
import { type Authorization, authorizationsFor, feasibleAuthorization } from './access/authorization.js';
import { performGeneralAuthentication } from './access/general-authentication.js';
import { EID_FIELDS, type EidField } from './fields.js';
import { type Questions, encodeAuxiliaryData, questionsOf } from './reading/auxiliary-data.js';
import { readApplication } from './reading/read-application.js';
import { type EidRequest, checkEidRequest } from './request.js';
import { runSession } from './session.js';
import type { EidData, EidOptions } from './types.js';
import { examineEid } from './verify/verify.js';

export interface InspectEidOptions extends EidOptions {
  readonly request: EidRequest;
}

/** An inspection system cannot put questions to the card, so it judges validity by the date of expiry. */
function planReading(
  { request, at }: InspectEidOptions,
  { chat }: Authorization,
): { fields: EidField[]; questions: Questions } {
  const isInspection = chat.terminalType === 'inspection';
  return {
    fields: EID_FIELDS.filter((field) => (isInspection && field === 'dateOfExpiry') || request.fields?.includes(field)),
    questions: isInspection ? new Map() : questionsOf(request, at),
  };
}

/**
 * Reads the eID card on a channel, and verifies it. A session that cannot finish gives an `aborted` result. Throws
 * `FormatError` for a request that is not well formed.
 *
 * @example
 * const result = await inspectEid(localChannel((apdu) => card.transmit(apdu)), {
 *   request: EID_REQUESTS['age-over-18'],
 *   askSecret: ({ secret, triesLeft }) => pinPad.ask(secret, triesLeft),
 *   terminals,
 *   trust,
 *   at: new Date(),
 *   random: randomBytes,
 * });
 */
export async function inspectEid(
  channel: CardChannel,
  options: InspectEidOptions,
): Promise<Result<EidData | Record<string, never>>> {
  const { request } = options;
  checkEidRequest(request);
  return runSession(channel, options, async (session) => {
    const authorization = feasibleAuthorization(authorizationsFor(request), options);
    const { fields, questions } = planReading(options, authorization);
    const purpose = { authorization, privileged: request.privileged, auxiliaryData: encodeAuxiliaryData(questions) };
    const authenticated = await performGeneralAuthentication(session, purpose);

    const { signed } = authenticated.passive;
    const wanted = { fields, subjects: [...questions.keys()], pseudonym: request.pseudonym ?? false };
    const reading =
      signed && authenticated.proof?.outcome === 'proved'
        ? await step(options, 'read-data-groups', () => readApplication(session.card, authenticated, signed, wanted))
        : undefined;
    return step(options, 'verify-eid', () => examineEid(authenticated, reading, options));
  });
}
