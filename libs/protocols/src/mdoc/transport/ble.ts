// Setting up a Bluetooth connection in either role, ISO 18013-5 §8.3.3.1.1.3, §8.3.3.1.1.8 and Annex A.
import { Aborted } from '../../result/aborted.js';
import type { BleMethod } from '../engagement/methods.js';
import type { Transport } from './channel.js';
import type { BleCentralDriver, BlePeripheralDriver, GattClient, GattService, L2capChannel } from './drivers.js';
import { BleState, GattTraffic, MDOC_SERVICE, READER_SERVICE } from './gatt.js';
import { L2capTraffic, encodePsm, parsePsm } from './l2cap.js';
import { deferred } from './waiting.js';

export interface BleSetup {
  readonly method: BleMethod;
  readonly l2capByGatt: boolean;
  readonly signal: AbortSignal;
}

/** Phones often drop a first connection, and one that reads another reader's Ident leaves again. */
const MAX_ATTEMPTS = 5;

/** §8.3.3.1.1.8: a connection that is lost before Start is made again. An attempt gives `undefined` for that. */
async function untilStarted(
  signal: AbortSignal,
  attempt: (signal: AbortSignal) => Promise<Transport | undefined>,
): Promise<Transport> {
  let cause: unknown;
  for (let attempts = 0; attempts < MAX_ATTEMPTS; attempts++) {
    signal.throwIfAborted();
    const failed = new AbortController();
    try {
      const transport = await attempt(AbortSignal.any([signal, failed.signal]));
      if (transport) {
        return transport;
      }
    } catch (error) {
      cause = error;
    }
    failed.abort();
  }
  throw new Aborted('device-not-found', `${MAX_ATTEMPTS} Bluetooth connections failed`, { cause });
}

function readerService(uuid: string, ident: Buffer, psm: number | undefined): GattService {
  // Table 12 asks only for writes without response. Some phones write with one.
  const writable = ['write-without-response', 'write'] as const;
  return {
    uuid,
    characteristics: [
      { uuid: READER_SERVICE.state, properties: ['notify', ...writable] },
      { uuid: READER_SERVICE.client2Server, properties: writable },
      { uuid: READER_SERVICE.server2Client, properties: ['notify'] },
      { uuid: READER_SERVICE.ident, properties: ['read'], value: ident },
      ...(psm === undefined
        ? []
        : [{ uuid: READER_SERVICE.l2cap, properties: ['read'] as const, value: encodePsm(psm) }]),
    ],
  };
}

/** mdoc central client mode. The mdoc chooses between GATT and a channel, if one is offered. */
export function serveGatt(driver: BlePeripheralDriver, ident: Buffer, setup: BleSetup): Promise<Transport> {
  return untilStarted(setup.signal, async (signal) => {
    const { state, server2Client: outgoing, client2Server: incoming } = READER_SERVICE;
    const gatt = new GattTraffic({ name: 'ble-central-client', state, outgoing, incoming });
    const l2cap = new L2capTraffic();
    const opened = deferred<Transport>();
    const listener = {
      onOpen: (channel: L2capChannel) => {
        opened.resolve(l2cap.over(channel));
      },
      onData: l2cap.onData.bind(l2cap),
      onDisconnect: l2cap.onDisconnect.bind(l2cap),
    };
    const listening = setup.l2capByGatt ? await driver.listenL2cap?.(listener, signal) : undefined;
    const link = await driver.accept(readerService(setup.method.uuid, ident, listening?.psm), gatt, signal);
    return Promise.race([opened.promise, gatt.started.then((started) => (started ? gatt.over(link) : undefined))]);
  });
}

/** `undefined` when there is no channel to be had: GATT is then used. */
async function openChannel(client: GattClient, { method, l2capByGatt }: BleSetup): Promise<Transport | undefined> {
  if (!client.openL2cap) {
    return undefined;
  }
  try {
    const psm = method.psm ?? (l2capByGatt ? parsePsm(await client.read(MDOC_SERVICE.l2cap)) : undefined);
    const traffic = new L2capTraffic();
    return psm === undefined ? undefined : traffic.over(await client.openL2cap(psm, traffic));
  } catch {
    return undefined;
  }
}

/** mdoc peripheral server mode. */
export function connectGatt(driver: BleCentralDriver, setup: BleSetup): Promise<Transport> {
  return untilStarted(setup.signal, async (signal) => {
    const { state, client2Server: outgoing, server2Client: incoming } = MDOC_SERVICE;
    const gatt = new GattTraffic({ name: 'ble-peripheral-server', state, outgoing, incoming });
    const client = await driver.connect({ service: setup.method.uuid, address: setup.method.address }, gatt, signal);
    const channel = await openChannel(client, setup);
    if (channel) {
      return channel;
    }
    await client.subscribe(state);
    await client.subscribe(incoming);
    await client.send(state, Buffer.of(BleState.Start));
    return gatt.over(client);
  });
}
