// The ways in which an mdoc offers to be reached, whether a QR code or a handover message names them.

/** In mdoc central client mode the reader is the GATT server; in mdoc peripheral server mode the mdoc is. */
export interface BleMethod {
  readonly type: 'ble-central-client' | 'ble-peripheral-server';
  /** In the usual text form, lower case with dashes. */
  readonly uuid: string;
  /** The LE Device Address as it was sent: six bytes, least significant first, and perhaps its type. */
  readonly address?: Buffer;
  /** Where the mdoc listens for an L2CAP channel. */
  readonly psm?: number;
}

export interface NfcMethod {
  readonly type: 'nfc';
  readonly maxCommandData: number;
  readonly maxResponseData: number;
}

export interface WifiAwareMethod {
  readonly type: 'wifi-aware';
  readonly passphrase?: string;
  /** The DH Info field, for the cipher suite NCS-PK-2WDH-128. Only a negotiated handover has it. */
  readonly dhInfo?: Buffer;
  readonly operatingClass?: number;
  readonly channelNumber?: number;
  readonly supportedBands?: Buffer;
}

export type RetrievalMethod = BleMethod | NfcMethod | WifiAwareMethod;

export const UUID_BYTES = 16;

/** Version and variant bits are not checked: wallets fill all sixteen bytes at random. */
export function uuidText(bytes: Buffer | undefined): string | undefined {
  return bytes?.length === UUID_BYTES
    ? bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
    : undefined;
}

export function uuidBytes(uuid: string): Buffer {
  return Buffer.from(uuid.replaceAll('-', ''), 'hex');
}

/** `undefined` for a number that is no PSM. */
export function psmOf(value = 0): number | undefined {
  return value > 0 && value <= 0xffff ? value : undefined;
}

/** §8.3.3.1.2: every mdoc takes short lengths, and none more than extended ones. */
export function nfcMethod(maxCommandData = 0, maxResponseData = 0): NfcMethod {
  return {
    type: 'nfc',
    maxCommandData: Math.min(Math.max(maxCommandData, 0xff), 0xffff),
    maxResponseData: Math.min(Math.max(maxResponseData, 0x100), 0x1_0000),
  };
}

/** The first of each type. Wallets list BLE once for each mode, and some repeat a carrier. */
export function distinctMethods(methods: readonly RetrievalMethod[]): RetrievalMethod[] {
  return methods.filter(({ type }, index) => methods.findIndex((method) => method.type === type) === index);
}
