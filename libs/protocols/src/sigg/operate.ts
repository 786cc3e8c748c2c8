// One operation with a signature card of DIN NI-17.4, from opening the card to closing it (§8).
import type { CardChannel } from '../iso7816/transport.js';
import { Aborted, type Findings, type Result, type Stats, abortedResult, concludedResult } from '../result/index.js';
import { step } from '../result/steps.js';
import { describeCard } from './actions/identify.js';
import { perform } from './actions/perform.js';
import type { Outcome, SignatureCardOptions } from './actions/session.js';
import { type OpenedCard, closeCard, openCard } from './card/opening.js';
import { SignatureCard } from './card/signature-card.js';
import { type SignatureWarning, check, passed, skipped, undecided } from './codes.js';
import { parseSignatureOperation } from './operation.js';
import { authenticateMutually } from './terminal/mutual-authentication.js';
import type { SignatureCardData } from './types.js';
import { AlgorithmPolicy } from './verify/policy.js';

const AUTHENTICATED = passed('The card and this terminal have proved their certified keys to each other');
const NOT_AUTHENTICATED = 'This is not a customer terminal, so the card was not asked to prove itself';
/** Keeps every result without a signature from being `valid`, on which a gate would open. */
const NOTHING_SIGNED = check('signature', undecided('nothing-signed', 'The holder has signed nothing'));
const NOT_CLOSED: SignatureWarning = {
  code: 'card-not-closed',
  message: 'The card did not confirm that it is locked again. Take it out of the reader',
};

async function authenticateAndPerform(
  card: SignatureCard,
  opened: OpenedCard,
  policy: AlgorithmPolicy,
  options: SignatureCardOptions,
): Promise<Outcome> {
  const { operation, terminal, random } = options;
  const session = { ...options, card, policy, descriptors: opened.descriptors };
  if (terminal === undefined || operation.customerTerminal === false) {
    const outcome = await perform(session, operation);
    const finding = (operation.action === 'sign' ? skipped : undecided)('not-authenticated', NOT_AUTHENTICATED);
    return { ...outcome, checks: [check('device-authentication', finding), ...outcome.checks] };
  }
  const proof = await step(options, 'mutual-authentication', () =>
    authenticateMutually({ card, opened, terminal, policy, random }),
  );
  if ('status' in proof) {
    return { checks: [check('device-authentication', proof)] };
  }
  const outcome = await perform({ ...session, ...proof }, operation);
  return { ...outcome, checks: [check('device-authentication', AUTHENTICATED), ...outcome.checks] };
}

async function examine(card: SignatureCard, options: SignatureCardOptions): Promise<Findings<SignatureCardData>> {
  const { operation, terminal, profile } = options;
  if (operation.customerTerminal && terminal === undefined) {
    throw new Aborted('no-customer-terminal');
  }
  const policy = new AlgorithmPolicy(profile);
  const opened = await step(options, 'identify-card', () => openCard(card, operation));
  const { checks, warnings = [], data, rootKeys } = await authenticateAndPerform(card, opened, policy, options);
  return {
    checks: checks.some(({ id }) => id === 'signature') ? checks : [...checks, NOTHING_SIGNED],
    warnings: [...policy.warnings, ...opened.warnings, ...warnings],
    data: { action: operation.action, card: { ...describeCard(opened, card.channel.atr), rootKeys }, ...data },
  };
}

/**
 * Runs one operation on the signature card on a channel. A session that cannot finish gives an `aborted` result. An
 * operation that is not well formed throws `FormatError`, before the card is touched.
 *
 * @example
 * const result = await operateSignatureCard(localChannel((apdu) => card.transmit(apdu)), {
 *   operation: { action: 'sign', data: contract.toString('base64') },
 *   askSecret: (prompt) => askTheHolder(prompt),
 *   profile: PROFILES['sigg-1998'],
 *   trust: new TrustStore({ anchors }),
 *   at: new Date(),
 *   random: randomBytes,
 * });
 */
export async function operateSignatureCard(
  channel: CardChannel,
  options: SignatureCardOptions,
): Promise<Result<SignatureCardData | Record<string, never>>> {
  const operation = parseSignatureOperation(options.operation);
  const started = performance.now();
  const card = new SignatureCard(channel, { batching: options.batching });
  const stats = (): Stats => ({ durationMs: Math.round(performance.now() - started), ...card.stats });
  try {
    const findings = await examine(card, { ...options, operation });
    const warnings = (await closeCard(card)) ? findings.warnings : [...findings.warnings, NOT_CLOSED];
    return concludedResult('signature-card', { ...findings, warnings }, stats(), options);
  } catch (error) {
    await closeCard(card);
    if (error instanceof Aborted) {
      return abortedResult('signature-card', error, stats(), options);
    }
    throw error;
  }
}
