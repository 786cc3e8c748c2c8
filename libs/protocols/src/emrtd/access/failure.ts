import { FormatError } from '#pki';
import { statusText } from '../../iso7816/apdu.js';
import { type Reply, successData } from '../../iso7816/card.js';

export type AccessFault =
  /** The chip says that the password is wrong. No other protocol will take it either. */
  | 'wrong-password'
  /** The chip refused our proof of the password without saying why. */
  | 'proof-refused'
  /** The chip would not start the protocol. */
  | 'not-offered'
  /** The chip broke off, or its answer is wrong. */
  | 'protocol';

/** One way into a chip has failed; another may work. The message is for an operator, and holds nothing secret. */
export class AccessFailure extends Error {
  override readonly name = 'AccessFailure';

  constructor(
    readonly fault: AccessFault,
    message: string,
    /** The chip's status word, where it refused a command. */
    readonly status?: number,
  ) {
    super(message);
  }
}

/** The data of a successful answer to `step`. */
export function expectSuccess(reply: Reply | undefined, step: string, fault: AccessFault = 'protocol'): Buffer {
  const data = successData(reply);
  if (data === undefined) {
    throw new AccessFailure(
      fault,
      reply ? `${step} was answered with ${statusText(reply.status)}` : `${step} was not run`,
      reply?.status,
    );
  }
  return data;
}

/** Runs a step over what the chip sent, so that bad data fails this attempt alone. */
export function withChipData<T>(protocol: string, step: () => T): T {
  try {
    return step();
  } catch (error) {
    throw error instanceof FormatError ? new AccessFailure('protocol', `${protocol}: ${error.message}`) : error;
  }
}
