// MSE:Set AT tells the state of a password, and costs no try (BSI TR-03110-3 B.11.1).
import type { PaceOption } from '../../emrtd/access/pace-options.js';
import { setAuthenticationTemplate } from '../../emrtd/access/pace-template.js';
import { Status } from '../../iso7816/apdu.js';
import type { Card } from '../../iso7816/card.js';
import { Aborted } from '../../result/index.js';
import { answeredWith, flush, queueOperation } from '../exchange.js';
import type { EidPinStatus } from '../types.js';

export const INITIAL_TRIES = 3;
const TRIES_LEFT = 0x63c0;
const DEACTIVATED = 0x6283;

/** `undefined` if the status word is a refusal. */
export function pinStatusOf(status: number): EidPinStatus | undefined {
  if (status === DEACTIVATED) {
    return { state: 'deactivated' };
  }
  if (status !== Status.Ok && (status & 0xfff0) !== TRIES_LEFT) {
    return undefined;
  }
  const triesLeft = status === Status.Ok ? INITIAL_TRIES : status & 0x0f;
  return { state: triesLeft === 0 ? 'blocked' : triesLeft === 1 ? 'suspended' : 'active', triesLeft };
}

export interface Selection {
  readonly option: PaceOption;
  readonly status: EidPinStatus;
}

/** Some chips want the parameter id even when they have only one set. */
function formsOf(option: PaceOption): PaceOption[] {
  return option.namesParameters || option.parameterId === undefined
    ? [option]
    : [option, { ...option, namesParameters: true }];
}

/** Finds the variant of PACE that the card takes. Falling back happens here, before any secret is asked for. */
export async function selectPassword(
  card: Card,
  options: readonly PaceOption[],
  reference: number,
): Promise<Selection> {
  let refusal = 0;
  for (const option of options.flatMap(formsOf)) {
    const reply = queueOperation(card, setAuthenticationTemplate(option, reference));
    await flush(card);
    const status = pinStatusOf(reply().status);
    if (status !== undefined) {
      return { option, status };
    }
    refusal ||= reply().status;
  }
  const reason = refusal === Status.ConditionsNotSatisfied ? 'card-needs-reset' : 'unsupported-protocol';
  throw new Aborted(reason, answeredWith("PACE's MSE:Set AT", { status: refusal }));
}
