// The binding's own process. pcsc-mini 0.1.3 can deadlock the main thread in `stop`, throws from a finalizer once pcscd
// has died, and loses about 100 bytes with each APDU. So it is never stopped: its process is replaced.
import { type Binding, type NativeCard, type NativeClient, loadBinding } from './binding.js';
import type { CardFacts, HostCall, HostMessage, PcscState, SlotState } from './pcsc.js';
import { maxApduData } from './properties.js';

const RETRY_MS = 1000;
/** The readers that are there at the start are told of one by one, with nothing to mark the last. */
const SETTLE_MS = 150;
/** A busy machine is given longer before it is said to have no reader. */
const SETTLE_EMPTY_MS = 750;
/** About 2 MB of lost memory. */
const WORN_AFTER_APDUS = 20_000;
/** An answer that does not fit is lost after the card has run the command. */
const ANSWER_BYTES = 65_538;

const cards = new Map<number, { readonly card: NativeCard; readonly into: ArrayBuffer }>();
/** The binding never lets go of a buffer, so each is used again. */
const spareBuffers: ArrayBuffer[] = [];
let apdus = 0;
let running = 0;

/** Runs no finalizer. pcscd resets the cards of a client that has gone. */
const die = (): boolean => process.kill(process.pid, 'SIGKILL');
const tell = (message: HostMessage): void => void process.send?.(message, () => undefined);
const codeOf = (error: unknown): string => (error as { code?: string }).code ?? 'Unknown';
const troubleOf = (error: unknown): PcscState => ({
  status: codeOf(error) === 'SecurityViolation' ? 'denied' : 'no-service',
});

function watch({ Client, ReaderStatus }: Binding): NativeClient {
  const slots = new Map<string, SlotState>();
  let settled = false;
  let settling: NodeJS.Timeout | undefined;
  const changed = (): void => {
    if (settled) {
      tell({ state: { status: 'up', slots: [...slots.values()] } });
    }
  };
  const settleAfter = (ms: number): void => {
    clearTimeout(settling);
    settling = setTimeout(() => {
      settled = true;
      changed();
    }, ms);
  };
  const client = new Client().on('reader', (reader) => {
    const name = reader.name();
    settleAfter(SETTLE_MS);
    reader.on('change', ({ raw }) => {
      const card = raw & ReaderStatus.MUTE ? 'mute' : raw & ReaderStatus.PRESENT ? 'present' : 'none';
      slots.set(name, { name, card, moves: raw >>> 16 });
      changed();
    });
    reader.on('disconnect', () => {
      slots.delete(name);
      changed();
    });
  });
  client.on('error', (error) => process.send?.({ state: troubleOf(error) }, die));
  const start = (): void => {
    try {
      client.start();
      settleAfter(SETTLE_EMPTY_MS);
    } catch (error) {
      tell({ state: troubleOf(error) });
      setTimeout(start, RETRY_MS);
    }
  };
  start();
  return client;
}

async function release(binding: Binding, handle: number): Promise<void> {
  const open = cards.get(handle);
  if (open) {
    cards.delete(handle);
    spareBuffers.push(open.into);
    // One that fails keeps its place among the binding's four.
    await open.card.disconnect(binding.CardDisposition.RESET).catch(() => (apdus = Infinity));
  }
}

async function connect(binding: Binding, client: NativeClient, slot: string, handle: number): Promise<CardFacts> {
  const card = await client.reader(slot)?.connect(binding.CardMode.EXCLUSIVE);
  if (!card) {
    throw Object.assign(new Error(), { code: 'UnknownReader' });
  }
  cards.set(handle, { card, into: spareBuffers.pop() ?? new ArrayBuffer(ANSWER_BYTES) });
  try {
    // The ATR of a `change` event is garbage.
    const { atr, protocol } = await card.state();
    const limit = await maxApduData(card.control.bind(card), binding.controlCode.bind(binding));
    return { atr: Buffer.from(atr), protocol: protocol === binding.Protocol.T0 ? 'T=0' : 'T=1', maxApduData: limit };
  } catch (error) {
    await release(binding, handle);
    throw error;
  }
}

async function run(binding: Binding, client: NativeClient, call: HostCall, id: number): Promise<unknown> {
  if (call.op === 'connect') {
    return connect(binding, client, call.slot, id);
  }
  const open = cards.get(call.handle);
  if (call.op === 'release') {
    return release(binding, call.handle);
  }
  if (!open) {
    throw Object.assign(new Error(), { code: 'InvalidHandle' });
  }
  if (call.op !== 'transmit') {
    return open.card.reconnect(binding.CardMode.EXCLUSIVE, binding.CardDisposition.RESET);
  }
  apdus++;
  const view = await open.card.transmit(call.command, open.into);
  const answer = Buffer.from(view);
  // The binding holds no reference to the command while it sends it. Neither it nor the answer is left in memory.
  call.command.fill(0);
  view.fill(0);
  return answer;
}

function serve(binding: Binding): void {
  const client = watch(binding);
  const answer = async (id: number, call: HostCall): Promise<void> => {
    running++;
    try {
      tell({ id, value: await run(binding, client, call, id) });
    } catch (error) {
      tell({ id, error: codeOf(error) });
      if (codeOf(error).startsWith('TooMany')) {
        die();
      }
    }
    if (--running === 0 && cards.size === 0 && apdus >= WORN_AFTER_APDUS) {
      tell({ worn: true });
    }
  };
  process.on('message', ({ id, call }: { id: number; call: HostCall }) => void answer(id, call));
}

// Ctrl-C and systemd signal this process too, while its parent still lets a document finish.
process.on('SIGINT', () => undefined).on('SIGTERM', () => undefined);
process.on('disconnect', die);
try {
  serve(loadBinding());
} catch (error) {
  const status = /libpcsclite/.test(String(error)) ? 'no-library' : 'no-binding';
  process.send?.({ state: { status } }, die);
}
