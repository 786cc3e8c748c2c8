// The radio process: one binding, on one adapter, for one connection. Any fault ends it.
import { setTimeout as sleep } from 'node:timers/promises';
import { type FromRadio, type Order, RadioFault, type ToRadio } from '../messages.js';
import { type Link, type Reports, load, powerOn } from './binding.js';
import { GattCentral, type Noble } from './client.js';
import { type Bleno, GattServer } from './server.js';

/** For what is queued to reach the phone. Disconnecting throws the queue away. */
const DRAIN_MS = 3000;
const DRAIN_POLL_MS = 10;
const CLOSE_MS = 1000;

let link: Link | undefined;
let stopping = false;
/** Settles when all that was told has left this process. */
let told = Promise.resolve();

function tell(message: FromRadio): void {
  told = new Promise((resolve) => {
    process.send?.(message, undefined, undefined, () => {
      resolve();
    });
  });
}

const reports: Reports = {
  value: (characteristic, value) => {
    tell({ event: 'value', characteristic, value });
  },
  mtu: (mtu) => {
    tell({ event: 'mtu', mtu });
  },
  fail: (error) => {
    const { fault, message } =
      error instanceof RadioFault ? error : new RadioFault('link', error instanceof Error ? error.message : 'a fault');
    tell({ event: 'ended', cause: fault, detail: message });
    void stop(fault === 'link' ? DRAIN_MS : 0);
  },
};

async function stop(drainMs: number): Promise<void> {
  if (stopping) {
    return;
  }
  stopping = true;
  try {
    const deadline = performance.now() + drainMs;
    do {
      await sleep(DRAIN_POLL_MS);
    } while (link?.isSending() && performance.now() < deadline);
    await Promise.race([link?.close(), sleep(CLOSE_MS)]);
  } finally {
    await told;
    // The bindings' timers would keep the process alive.
    process.exit(0);
  }
}

async function obey(order: Order): Promise<Buffer | undefined> {
  switch (order.do) {
    case 'load':
      load(order.role);
      break;
    case 'power-on':
      await powerOn(order.role, reports);
      break;
    case 'serve':
      await powerOn('peripheral', reports);
      await (link = new GattServer(load('peripheral') as Bleno, order.maxMtu, reports)).serve(order.service);
      break;
    case 'connect':
      await powerOn('central', reports);
      await (link = new GattCentral(load('central') as Noble, order.maxMtu, reports)).connect(order.service);
      break;
    case 'send':
      await link?.send(order.characteristic, order.value);
      break;
    case 'subscribe':
      await link?.subscribe?.(order.characteristic);
      break;
    case 'read':
      return link?.read?.(order.characteristic);
  }
  return undefined;
}

process.on('message', (message: ToRadio) => {
  if (message === 'stop') {
    void stop(DRAIN_MS);
    return;
  }
  // A rejection is reported below, like any other.
  void obey(message.order).then((value) => {
    tell({ event: 'done', id: message.id, value });
  });
});
// The bindings throw on a packet that is cut short, which anything in range can send.
process.on('uncaughtException', (error) => {
  reports.fail(error);
});
// A controller goes on advertising after its host has gone.
for (const event of ['disconnect', 'SIGTERM']) {
  process.on(event, () => void stop(0));
}
