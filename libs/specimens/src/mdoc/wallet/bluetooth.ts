// A wallet's Bluetooth, ISO 18013-5 §8.3.3.1.1 and Annex A, behind the two drivers by which a reader reaches it.
import type {
  BleCentralDriver,
  BlePeripheralDriver,
  GattClient,
  GattLink,
  GattListener,
  GattService,
  L2capChannel,
  L2capListener,
} from '#protocols/transport';
import { AirLink, nobodyAnswers, piecesOf } from './air.js';
import { WALLET_PSM } from './offer.js';
import type { WalletSession } from './session.js';

const uuid = (number: number): string => `${number.toString(16).padStart(8, '0')}-a123-48ce-896b-4c76973373e6`;
/** As the wallet sees them: Table 11 when it is the server, and Table 12 when it is the client. */
const AS_SERVER = { state: uuid(1), incoming: uuid(2), outgoing: uuid(3), l2cap: uuid(10) };
const AS_CLIENT = { state: uuid(5), outgoing: uuid(6), incoming: uuid(7), ident: uuid(8), l2cap: uuid(11) };
const [START, END] = [1, 2];
const READER_PSM = 0x93;
const L2CAP_PACKET_BYTES = 247;

type L2capServer = Parameters<Required<BlePeripheralDriver>['listenL2cap']>[0];

export class WalletBluetooth implements BleCentralDriver, BlePeripheralDriver {
  #connections = 0;
  #readerL2cap?: L2capServer;

  constructor(private readonly session: WalletSession) {}

  /** The reader is the GATT server. */
  async accept(service: GattService, reader: GattListener, signal: AbortSignal): Promise<GattLink> {
    const air = await this.#meet('ble-central-client', service.uuid, reader, signal);
    const read = (name: string): Buffer | undefined => service.characteristics.find((c) => c.uuid === name)?.value;
    const psm = this.session.behaviour.l2cap && read(AS_CLIENT.l2cap)?.readUInt32BE();
    if (!read(AS_CLIENT.ident)?.equals(this.session.derive('BLEIdent', 16))) {
      air.drop();
    } else if (psm === READER_PSM && this.#readerL2cap) {
      this.#readerL2cap.onOpen(this.#l2cap(this.#readerL2cap, signal));
    } else {
      air.post(reader.onValue.bind(reader, AS_CLIENT.state, Buffer.of(START)));
    }
    return this.#gatt(air, reader, AS_CLIENT, () => true);
  }

  listenL2cap(listener: L2capServer): Promise<{ psm: number }> {
    this.#readerL2cap = listener;
    return Promise.resolve({ psm: READER_PSM });
  }

  /** The wallet is the GATT server. It sends nothing to a client that has not subscribed and signalled Start. */
  async connect({ service }: { service: string }, reader: GattListener, signal: AbortSignal): Promise<GattClient> {
    const air = await this.#meet('ble-peripheral-server', service, reader, signal);
    const { l2cap } = this.session.behaviour;
    const subscribed = new Set<string>();
    const ready = (started: boolean): boolean =>
      started && subscribed.has(AS_SERVER.state) && subscribed.has(AS_SERVER.outgoing);
    return {
      ...this.#gatt(air, reader, AS_SERVER, ready),
      subscribe: async (name) => {
        await new Promise(setImmediate);
        await air.send(() => subscribed.add(name));
      },
      read: (name) =>
        Promise.resolve(l2cap === 'gatt' && name === AS_SERVER.l2cap ? Buffer.of(0, 0, 0, WALLET_PSM) : undefined),
      openL2cap: (psm, listener) =>
        l2cap && psm === WALLET_PSM
          ? Promise.resolve(this.#l2cap(listener, signal))
          : Promise.reject(new Error('No such PSM')),
    };
  }

  async #meet(mode: string, service: string, reader: GattListener, signal: AbortSignal): Promise<AirLink> {
    if (!this.session.methods.some((method) => method.type === mode && 'uuid' in method && method.uuid === service)) {
      await nobodyAnswers(signal);
    }
    const air = new AirLink(signal, reader.onDisconnect.bind(reader));
    if (++this.#connections <= (this.session.behaviour.failedConnections ?? 0)) {
      air.drop();
    }
    return air;
  }

  #gatt(air: AirLink, reader: GattListener, names: typeof AS_SERVER, ready: (started: boolean) => boolean): GattLink {
    const { mtu = 185 } = this.session.behaviour;
    const maxValue = Math.min(mtu - 3, 512);
    const notify = (message: Buffer): void => {
      for (const { piece, last } of piecesOf(message, maxValue - 1)) {
        air.post(reader.onValue.bind(reader, names.outgoing, Buffer.concat([Buffer.of(last ? 0 : 1), piece])));
      }
    };
    const parts: Buffer[] = [];
    let started = false;
    const receive = (name: string, value: Buffer): void => {
      if (name === names.state) {
        started ||= value[0] === START;
        if (value[0] === END) {
          air.drop();
        }
      } else if (name === names.incoming && ready(started) && parts.push(value.subarray(1)) && value[0] === 0) {
        void this.#answer(Buffer.concat(parts.splice(0)), notify, air);
      }
    };
    // Real stacks cut a value that is too long, and say nothing.
    return { mtu: () => mtu, send: (name, value) => air.send(receive.bind(null, name, value.subarray(0, maxValue))) };
  }

  #l2cap(reader: L2capListener, signal: AbortSignal): L2capChannel {
    const air = new AirLink(signal, reader.onDisconnect.bind(reader));
    const write = (message: Buffer): void => {
      const length = Buffer.alloc(4);
      length.writeUInt32BE(message.length);
      for (const { piece } of piecesOf(Buffer.concat([length, message]), L2CAP_PACKET_BYTES)) {
        air.post(reader.onData.bind(reader, piece));
      }
    };
    let stream = Buffer.alloc(0);
    const receive = (bytes: Buffer): void => {
      stream = Buffer.concat([stream, bytes]);
      const end = stream.length < 4 ? Infinity : 4 + stream.readUInt32BE();
      if (stream.length >= end) {
        void this.#answer(stream.subarray(4, end), write, air);
        stream = stream.subarray(end);
      }
    };
    return { send: (bytes) => air.send(receive.bind(null, bytes)) };
  }

  async #answer(message: Buffer, send: (answer: Buffer) => void, air: AirLink): Promise<void> {
    const answer = await this.session.answer(message);
    if (answer) {
      send(answer);
    }
    if (this.session.ended ?? this.session.behaviour.afterResponse === 'disconnect') {
      air.drop();
    }
  }
}
