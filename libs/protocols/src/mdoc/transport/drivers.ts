// What a radio has to do for an mdoc. Framing, time limits and size limits are applied above these interfaces.
//
// Every call that takes a signal holds its radio until the signal is aborted. The driver then stops scanning or
// advertising, disconnects, and rejects the call if it is still pending. The signal is always aborted in the end.
import type { Transmit } from '../../iso7816/transport.js';

/** A phone in the field of an NFC reader. */
export interface NfcTag {
  /** Rejects when the phone has left. It has no time limit of its own: a wallet answers once its holder consents. */
  readonly transmit: Transmit;
  /** Whether the reader can carry extended-length APDUs. */
  readonly extendedLength: boolean;
}

export interface NfcDriver {
  /** Waits for a phone that has engaged by QR code to be held to the reader. */
  awaitTap(signal: AbortSignal): Promise<NfcTag>;
}

/** UUIDs are in lower case, with dashes. */
export interface GattListener {
  /** The peer wrote, or notified, a characteristic. */
  onValue(characteristic: string, value: Buffer): void;
  onDisconnect(): void;
}

export interface GattLink {
  /** The smaller of the two sides' MTUs, or `undefined` until it is known for this connection. */
  mtu(): number | undefined;
  /** A client writes without response, and a server notifies. Resolves when the stack can take the next value. */
  send(characteristic: string, value: Buffer): Promise<void>;
}

export interface L2capListener {
  /** The next bytes of the channel, cut anywhere. */
  onData(bytes: Buffer): void;
  onDisconnect(): void;
}

export interface L2capChannel {
  /** Takes any number of bytes. */
  send(bytes: Buffer): Promise<void>;
}

/** Characteristics are looked up inside this connection's service: their UUIDs repeat, and systems cache them. */
export interface GattClient extends GattLink {
  subscribe(characteristic: string): Promise<void>;
  /** `undefined` when the service has no such characteristic. */
  read(characteristic: string): Promise<Buffer | undefined>;
  /** Absent where the stack has no L2CAP channels. */
  openL2cap?(psm: number, listener: L2capListener): Promise<L2capChannel>;
}

export interface BleCentralDriver {
  /** Scans for the service, connects, and asks for the largest MTU. The address is only a hint. */
  connect(
    target: { readonly service: string; readonly address?: Buffer },
    listener: GattListener,
    signal: AbortSignal,
  ): Promise<GattClient>;
}

export interface GattCharacteristic {
  readonly uuid: string;
  readonly properties: readonly ('read' | 'write' | 'write-without-response' | 'notify')[];
  /** What a read gives. */
  readonly value?: Buffer;
}

export interface GattService {
  readonly uuid: string;
  readonly characteristics: readonly GattCharacteristic[];
}

export interface BlePeripheralDriver {
  /** Serves and advertises the service. Resolves when a client has connected, or at the latest when it first writes. */
  accept(service: GattService, listener: GattListener, signal: AbortSignal): Promise<GattLink>;
  /** Absent where the stack has no L2CAP channels. Resolves as soon as it listens. */
  listenL2cap?(
    listener: L2capListener & { onOpen(channel: L2capChannel): void },
    signal: AbortSignal,
  ): Promise<{ readonly psm: number }>;
}

export interface WifiAwareTarget {
  readonly serviceName: string;
  /** For the cipher suite NCS-SK-128 or NCS-PK-2WDH-128. */
  readonly security: { readonly passphrase: string } | { readonly readerDhInfo: Buffer; readonly mdocDhInfo: Buffer };
  readonly operatingClass?: number;
  readonly channelNumber?: number;
  readonly supportedBands?: Buffer;
}

export interface HttpRequest {
  readonly method: 'POST';
  readonly path: string;
  /** The driver adds Host. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Buffer;
}

export interface HttpResponse {
  readonly status: number;
  readonly body: AsyncIterable<Buffer> | Iterable<Buffer>;
}

/** Speaks HTTP/1.1 to the address and port of the data path. It follows no redirect. */
export type HttpPeer = (request: HttpRequest) => Promise<HttpResponse>;

export interface WifiAwareDriver {
  /** Subscribes to the service, and sets up the data path as its initiator. */
  connect(target: WifiAwareTarget, signal: AbortSignal): Promise<HttpPeer>;
  /** A DH Info field with a new ephemeral key. Absent where the stack has no NCS-PK-2WDH-128. */
  createDhInfo?(): Buffer;
}

/** The radios of one reader. An mdoc is reached over the first method that both sides have. */
export interface MdocRadios {
  /** For mdoc central client mode, which the wallets of Apple, Google and Samsung use. */
  readonly blePeripheral?: BlePeripheralDriver;
  /** For mdoc peripheral server mode. */
  readonly bleCentral?: BleCentralDriver;
  readonly wifiAware?: WifiAwareDriver;
  readonly nfc?: NfcDriver;
  /**
   * Offers and looks for an L2CAP channel through GATT (Annex A). Off by default, because it is reported to fail with
   * Apple Wallet. A channel that the engagement names is used either way.
   */
  readonly l2capByGatt?: boolean;
}
