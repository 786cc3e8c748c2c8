import { attempt } from '../../attempt.js';
import { compact } from '../../emrtd/mrz/text.js';
import { Aborted, type AskSecret, type SecretPrompt } from '../../result/index.js';

/** Those of German cards. A slip of the finger must not cost a try. */
export const SecretForm = {
  Pin: /^\d{6}$/,
  /** The five-digit PIN that a card is delivered with can only set the real one. */
  PinOrTransportPin: /^\d{5,6}$/,
  Can: /^\d{4,16}$/,
  Puk: /^\d{10}$/,
} as const;

/** Three PINs, a CAN and a new PIN, with room for slips. The CAN never blocks, so nothing else would end the asking. */
export const MAX_QUESTIONS = 12;

/** The one source of secrets in a session. It keeps none of them. */
export class Holder {
  #questions = 0;

  constructor(private readonly askSecret: AskSecret | undefined) {}

  /** @param refusal Thrown if no answer comes, in place of `secret-required`. */
  async ask(prompt: SecretPrompt, form: RegExp, refusal = new Aborted('secret-required')): Promise<string> {
    const { askSecret } = this;
    for (let { cause } = prompt; askSecret && this.#questions++ < MAX_QUESTIONS; cause = 'malformed') {
      let answer: string;
      try {
        answer = await askSecret({ ...prompt, cause });
      } catch (error) {
        throw error instanceof Aborted && error.reason === 'secret-required' ? refusal : error;
      }
      const digits = attempt(() => compact(answer, 'the secret')).value;
      if (digits !== undefined && form.test(digits)) {
        return digits;
      }
    }
    throw refusal;
  }
}
