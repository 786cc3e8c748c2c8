import { LinkError, within } from '#messaging';
import { Aborted, type Transmit } from '#protocols';
import { type Card, READER_LIMITS, planPart } from '#reader-agent';
import { StartupError, silentLogger } from '#runtime';
import { note } from '../../render/terminal.js';

export interface LocalReader {
  /** The names of its slots. */
  readonly device: string;
  /** The card that lies there, or the first to come. `undefined` if none comes in time. */
  card(withinMs: number): Promise<Card | undefined>;
  close(): Promise<void>;
}

/** Throws a `StartupError` that says what to install or plug in. */
export async function openLocalReader(settings: { name?: string; extendedLength?: boolean }): Promise<LocalReader> {
  const { kind, options } = await planPart({ type: 'pcsc', ...settings });
  const part = kind.create(options, { readerId: 'local', logger: silentLogger, folder: process.cwd() });
  const health: { device?: string; problem?: string } = {};
  let arrived: (card: Card) => void;
  const first = new Promise<Card>((resolve) => (arrived = resolve));
  await part.start({
    cardArrived: (card) => {
      arrived(card);
    },
    cardLeft: () => undefined,
    scanned: () => undefined,
    working: (device) => (health.device = device),
    failing: (problem) => (health.problem = problem),
    notice: note,
  });
  const close = async (): Promise<void> => part.stop();
  if (health.device === undefined) {
    await close();
    throw new StartupError(health.problem?.replace(': it is found by itself', ''));
  }
  const card: LocalReader['card'] = (ms) => within(ms, first, () => new Error('No card')).catch(() => undefined);
  return { device: health.device, card, close };
}

export function transmitTo(card: Card): Transmit {
  return async (apdu) => {
    try {
      return await within(READER_LIMITS.apduMs, card.transmit(apdu), () => new LinkError('card-timeout'));
    } catch (error) {
      throw new Aborted(error instanceof LinkError ? error.reason : 'card-removed');
    }
  };
}
