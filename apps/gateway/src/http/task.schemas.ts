// What a session can be armed to do with a card, and the secrets that it then asks for.
import { z } from 'zod';
import type { Scan } from '#messaging';
import { FormatError, attempt } from '#pki';
import {
  EID_FIELDS,
  EID_PIN_ACTIONS,
  EID_REQUESTS,
  type EidRequest,
  SENSITIVE_DATA,
  SIGNATURE_ACTIONS,
  SIGNATURE_HASHES,
  SIGNATURE_SCHEMES,
  type SignatureOperation,
  checkEidRequest,
  parseSignatureOperation,
} from '#protocols';
import type { ArmRequest } from '../sessions/sessions.js';
import type { Task } from '../sessions/task.js';
import { NewSessionFields, choice, optional, strict } from './schemas.js';

const secret = z.string().min(1).max(4096).meta({ format: 'password' });
const flag = optional(z.boolean());
const text = optional(z.string());
const isGiven = (value: unknown): boolean => value !== undefined;

/** The library's own checks have the last word. */
function checkedBy<In, Out>(check: (value: In) => Out): (value: In, context: z.RefinementCtx) => Out {
  return (value, context) => {
    const checked = attempt(() => check(value));
    if (checked instanceof FormatError) {
      context.addIssue({ code: 'custom', message: checked.message });
      return z.NEVER;
    }
    return checked;
  };
}

const EidFields = strict({
  action: optional(choice(['read', ...EID_PIN_ACTIONS])).describe('read by default. The others manage the PIN'),
  request: optional(choice(Object.keys(EID_REQUESTS) as [keyof typeof EID_REQUESTS])).describe(
    'A shipped request, in place of the fields below. With neither, identity',
  ),
  fields: optional(z.array(z.enum(EID_FIELDS)).max(EID_FIELDS.length)),
  minimumAge: optional(z.number()).describe('In whole years. The card says yes or no'),
  communityId: text.describe('The leading bytes of a community id, in hex. The card says yes or no'),
  pseudonym: flag.describe("The card's identifier in the terminal's sector"),
  password: optional(choice(['pin', 'can', 'mrz'])).describe('pin by default'),
  privileged: flag.describe("Uses EF.ChipSecurity and the chip's own key"),
});

function eidTask({ action = 'read', request, ...rest }: z.output<typeof EidFields>): Task {
  const own: EidRequest = Object.fromEntries(Object.entries(rest).filter(([, value]) => isGiven(value)));
  const hasOwn = Object.keys(own).length > 0;
  if (action !== 'read') {
    if (hasOwn || request) {
      throw new FormatError('malformed', 'An action on the PIN takes no other field');
    }
    return { kind: 'eid', action };
  }
  if (hasOwn && request) {
    throw new FormatError('malformed', 'Give either request, or the fields of your own');
  }
  checkEidRequest(own);
  return { kind: 'eid', action, request: hasOwn ? own : EID_REQUESTS[request ?? 'identity'] };
}

export const SignatureFormat = {
  scheme: optional(choice(SIGNATURE_SCHEMES)),
  hash: optional(choice(SIGNATURE_HASHES)),
};

const SignatureFields = strict({
  action: choice(SIGNATURE_ACTIONS),
  data: text.describe('For sign and verify-in-card, in base64'),
  ...SignatureFormat,
  holder: optional(choice(['pin', 'biometric'])),
  certificates: optional(z.array(z.string())).describe('For sign: those that the card lacks, in base64'),
  documentId: text.describe("For sign: up to 20 ASCII characters for the card's log"),
  terminalId: text.describe("For sign: up to 18 ASCII characters for the card's log"),
  signature: text.describe('For verify-in-card, in base64'),
  keyReference: text.describe("For verify-in-card: the card's name for the public key, in hex"),
  keepPin: flag.describe('For reset-pin: only the retry counter is reset'),
  message: text.describe('For change-display-message: 1 to 8 ASCII characters'),
  customerTerminal: flag.describe('Whether card and gateway authenticate each other first'),
  logicalChannel: optional(z.number()),
  descriptorSets: optional(z.record(z.string(), z.string())),
});

const signatureOperation = (fields: object): SignatureOperation =>
  parseSignatureOperation(Object.fromEntries(Object.entries(fields).filter(([, value]) => isGiven(value))));

const signature = SignatureFields.transform(
  checkedBy((fields): Task => ({ kind: 'signature-card', operation: signatureOperation(fields) })),
);

const read = z
  .array(choice(SENSITIVE_DATA))
  .max(SENSITIVE_DATA.length)
  .transform((names): Task | undefined =>
    names.length > 0 ? { kind: 'passport', read: SENSITIVE_DATA.filter((name) => names.includes(name)) } : undefined,
  );

const pin = optional(secret).describe('For eid or signature. It is good for one try, on the next card at the reader');

export const NewSession = strict({
  ...NewSessionFields,
  read: optional(read).describe('What to read of a passport behind terminal authentication'),
  eid: optional(EidFields.transform(checkedBy(eidTask))).describe('Takes an eID card'),
  signature: optional(signature).describe('Takes a signature card'),
  pin,
})
  .refine((body) => [body.mrz, body.fields, body.can, body.request].filter(isGiven).length <= 1, {
    error: 'Give only one of mrz, fields, can and request',
  })
  .refine((body) => [body.read, body.eid, body.signature, body.request].filter(isGiven).length <= 1, {
    error: 'Give only one of read, eid, signature and request',
  })
  .refine((body) => !body.signature || ![body.mrz, body.fields, body.can].some(isGiven), {
    error: 'A signature card has no MRZ or CAN',
  })
  .refine((body) => body.pin === undefined || [body.eid, body.signature].some(isGiven), {
    error: 'pin goes with eid or signature',
  })
  .meta({ id: 'NewSession' });

function scanIn({ mrz, can, fields }: z.output<typeof NewSession>): Scan | undefined {
  if (mrz !== undefined) {
    return { kind: 'mrz', text: mrz };
  }
  return can === undefined ? fields && { kind: 'fields', ...fields } : { kind: 'can', text: can };
}

export function armRequestOf(body: z.output<typeof NewSession>): ArmRequest {
  const { readerId, profile, request } = body;
  return {
    readerId,
    profile,
    request,
    scan: scanIn(body),
    task: body.read ?? body.eid ?? body.signature,
    pin: body.pin,
  };
}

/** For a caller in this process that has the body of POST /v1/sessions. */
export const parseNewSession = (body: unknown): ArmRequest => armRequestOf(NewSession.parse(body));

export const NewSignature = strict({
  readerId: NewSessionFields.readerId,
  profile: NewSessionFields.profile,
  signature,
  pin,
}).meta({ id: 'NewSignature' });

export const Answer = strict({
  id: z.string().max(200).describe("That of the session's needs"),
  value: secret.nullable().describe('null when the holder will not give it, which ends the session'),
}).meta({ id: 'Answer' });
