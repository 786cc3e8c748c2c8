// One gateway on several cores: each worker process is a whole member of the cluster, and all share the HTTP port.
import cluster, { type Worker } from 'node:cluster';
import { randomUUID } from 'node:crypto';
import { type Config, ConfigError, type Logger } from '#runtime';
import { untilSignal } from '../../process.js';
import { mergeMetrics } from './merge-metrics.js';

type Text = () => Promise<string>;

/** A worker that is scraped sends `gather`. The primary then sends each a `report`. An `answer` repeats the id. */
interface Message {
  readonly type: 'gather' | 'report' | 'answer';
  readonly id: string;
  readonly text?: string;
}

type Peer = Pick<Worker, 'send' | 'on' | 'off'>;

/** Less than a scrape's usual limit, of which the worker that is scraped needs twice this. */
const ANSWER_MS = 3000;
const RESTART_MS = 1000;
const ignore = (): void => undefined;

/** `undefined` when no answer comes in time. */
function ask(peer: Peer, type: Message['type'], limitMs: number): Promise<string | undefined> {
  return new Promise((resolve) => {
    const id = randomUUID();
    const finish = (text?: string): void => {
      clearTimeout(limit);
      peer.off('message', listen);
      resolve(text);
    };
    const listen = (message: Message): void => {
      if (message.type === 'answer' && message.id === id) {
        finish(message.text);
      }
    };
    const limit = setTimeout(finish, limitMs);
    peer.on('message', listen);
    peer.send({ type, id } satisfies Message, ignore);
  });
}

function answer(peer: Peer, type: Message['type'], text: Text): void {
  peer.on('message', (message: Message) => {
    if (message.type === type) {
      const reply = (given?: string): boolean => peer.send({ type: 'answer', id: message.id, text: given }, ignore);
      void text().then(reply, () => reply());
    }
  });
}

/** In a worker: offers its own metrics to the others, and gives those of all. */
export function shareMetrics(own: Text): Text {
  const primary = cluster.worker;
  if (!primary) {
    return own;
  }
  answer(primary, 'report', own);
  return async () => (await ask(primary, 'gather', 2 * ANSWER_MS)) ?? Promise.reject(new Error('No worker answered'));
}

/** The channel to the primary would keep a worker alive. */
export function leavePrimary(): void {
  cluster.worker?.disconnect();
}

export const isSupervisor = ({ workers }: Config): boolean => workers > 1 && cluster.isPrimary;

/**
 * Runs the workers until a signal comes. One that dies is replaced. One that cannot start stops all, unless it is a
 * replacement. Returns the exit status.
 */
export async function supervise(config: Config, logger: Logger): Promise<number> {
  if (!config.redisUrl || !config.kafkaBrokers) {
    throw new ConfigError('IDGATE_WORKERS above 1 needs IDGATE_REDIS_URL and IDGATE_KAFKA_BROKERS');
  }
  const running = new Map<number, Worker>();
  const gather = async (): Promise<string> => {
    const reports = [...running].map(async ([slot, worker]) => [slot, await ask(worker, 'report', ANSWER_MS)] as const);
    return mergeMetrics(await Promise.all(reports));
  };
  let status: number | undefined;
  const stop = (withStatus: number): void => {
    status ??= withStatus;
    running.forEach((worker) => worker.process.kill('SIGTERM'));
  };
  const keepRunning = async (slot: number): Promise<void> => {
    for (let hasListened = false; status === undefined;) {
      const worker = cluster.fork().once('listening', () => (hasListened = true));
      answer(worker.setMaxListeners(0).on('error', ignore), 'gather', gather);
      running.set(slot, worker);
      const code = await new Promise<number | null>((resolve) => worker.once('exit', resolve));
      running.delete(slot);
      await afterExit(slot, code, hasListened);
    }
  };
  const afterExit = async (slot: number, code: number | null, hasListened: boolean): Promise<void> => {
    if (status !== undefined) {
      status ||= code ?? 0;
    } else if (hasListened) {
      logger.error({ worker: slot, code }, 'A worker has ended, and is started again');
      await new Promise((resolve) => setTimeout(resolve, RESTART_MS));
    } else {
      stop(code === null || code === 0 ? 1 : code);
    }
  };
  void untilSignal().then(() => {
    stop(0);
  });
  await Promise.all(Array.from({ length: config.workers }, (_, index) => keepRunning(index + 1)));
  return status ?? 0;
}
