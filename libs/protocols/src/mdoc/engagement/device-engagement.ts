// The DeviceEngagement structure, ISO 18013-5 §8.2.1.
import {
  type CborItem,
  type CborMap,
  CborTag,
  FormatError,
  cborArray,
  cborBytes,
  cborInteger,
  cborMap,
  cborTagged,
  cborText,
  decodeCbor,
} from '#pki/encoding';
import { type RetrievalMethod, distinctMethods, nfcMethod, psmOf, uuidText } from './methods.js';

export interface ServerRetrieval {
  readonly version: number;
  readonly url: string;
  /** A secret: it gets the holder's data from the issuer. */
  readonly token: string;
}

export interface DeviceEngagement {
  /** As received. These bytes go into the transcript, with every key that is not understood here. */
  readonly raw: Buffer;
  readonly version: string;
  readonly cipherSuite: number;
  /** EDeviceKeyBytes as received, with its tag 24. */
  readonly eDeviceKeyBytes: Buffer;
  /** Those that are understood. Empty after NFC engagement, where the carrier records name them. */
  readonly methods: readonly RetrievalMethod[];
  readonly serverRetrieval: { readonly webApi?: ServerRetrieval; readonly oidc?: ServerRetrieval };
  /** What a version 1.1 engagement says that the mdoc can do. */
  readonly capabilities: readonly string[];
}

/** More than the largest QR code holds, which is 2,953 bytes. */
export const MAX_ENGAGEMENT_BYTES = 4096;

const Key = { Version: 0, Security: 1, DeviceRetrieval: 2, ServerRetrieval: 3, Capabilities: 6 } as const;
/** Table 7. */
const MethodType = { Nfc: 1, Ble: 2, WifiAware: 3 } as const;
const BleOption = { Peripheral: 0, Central: 1, PeripheralUuid: 10, CentralUuid: 11, Address: 20, Psm: 21 } as const;
const CAPABILITIES = [
  [2, 'handover-session-establishment'],
  [3, 'reader-auth-all'],
  [4, 'extended-requests'],
] as const;

// An option of the wrong type counts as absent: the other methods may still work, and none of this is trusted.
const isTrue = (item?: CborItem): boolean => item?.type === 'boolean' && item.value;
const bytesOf = (item?: CborItem): Buffer | undefined => (item?.type === 'bytes' ? item.value : undefined);
const textOf = (item?: CborItem): string | undefined => (item?.type === 'text' ? item.value : undefined);
const itemsOf = (item?: CborItem): readonly CborItem[] => (item?.type === 'array' ? item.items : []);
const mapOf = (item?: CborItem): CborMap | undefined => (item?.type === 'map' ? item.map : undefined);
const uintOf = (item?: CborItem): number | undefined =>
  item?.type === 'integer' && item.value >= 0 ? Number(item.value) : undefined;

function bleMethods(options: CborMap): RetrievalMethod[] {
  const peripheralUuid = uuidText(bytesOf(options.get(BleOption.PeripheralUuid)));
  const centralUuid = uuidText(bytesOf(options.get(BleOption.CentralUuid)));
  const anyUuid = centralUuid ?? peripheralUuid;
  const methods: RetrievalMethod[] = [];
  if (anyUuid !== undefined && isTrue(options.get(BleOption.Central))) {
    methods.push({ type: 'ble-central-client', uuid: anyUuid });
  }
  if (anyUuid !== undefined && isTrue(options.get(BleOption.Peripheral))) {
    const address = bytesOf(options.get(BleOption.Address));
    const psm = psmOf(uintOf(options.get(BleOption.Psm)));
    methods.push({ type: 'ble-peripheral-server', uuid: peripheralUuid ?? anyUuid, address, psm });
  }
  return methods;
}

function wifiAwareMethod(options: CborMap): RetrievalMethod {
  return {
    type: 'wifi-aware',
    passphrase: textOf(options.get(0)),
    operatingClass: uintOf(options.get(1)),
    channelNumber: uintOf(options.get(2)),
    supportedBands: bytesOf(options.get(3)),
  };
}

/** Other types and versions are reserved, and so ignored (§8.1). */
function methodsOf(entry: CborItem): RetrievalMethod[] {
  const [type, version, third] = itemsOf(entry);
  const options = mapOf(third);
  if (uintOf(version) !== 1 || options === undefined) {
    return [];
  }
  switch (uintOf(type)) {
    case MethodType.Nfc:
      return [nfcMethod(uintOf(options.get(0)), uintOf(options.get(1)))];
    case MethodType.Ble:
      return bleMethods(options);
    case MethodType.WifiAware:
      return [wifiAwareMethod(options)];
    default:
      return [];
  }
}

function serverRetrievalOf(item: CborItem | undefined): ServerRetrieval | undefined {
  const fields = itemsOf(item);
  const [version, url, token] = [uintOf(fields[0]), textOf(fields[1]), textOf(fields[2])];
  return version === undefined || url === undefined || token === undefined ? undefined : { version, url, token };
}

function versionOf(engagement: CborMap): string {
  const version = cborText(engagement.get(Key.Version), 'the version of the device engagement');
  // §8.1: an unknown minor version is no error.
  if (!/^1\.\d{1,3}$/.test(version)) {
    throw new FormatError('unsupported', 'the device engagement is not of version 1.x');
  }
  return version;
}

/** Throws a `FormatError`. Whether the key is a point of its curve is left to the session. */
export function parseDeviceEngagement(raw: Buffer): DeviceEngagement {
  const item = decodeCbor(raw, { maxBytes: MAX_ENGAGEMENT_BYTES });
  if (item.type === 'array') {
    throw new FormatError('unsupported', 'the device engagement is an array, as in drafts from before 2021');
  }
  const engagement = cborMap(item, 'the device engagement');
  const version = versionOf(engagement);
  const [cipherSuite, key] = cborArray(engagement.get(Key.Security), 'the security entry of the device engagement');
  if (key === undefined) {
    throw new FormatError('malformed', 'EDeviceKeyBytes is missing');
  }
  cborBytes(cborTagged(key, CborTag.Embedded, 'EDeviceKeyBytes'), 'EDeviceKeyBytes');
  const servers = mapOf(engagement.get(Key.ServerRetrieval));
  const capabilities = version === '1.0' ? undefined : mapOf(engagement.get(Key.Capabilities));
  return {
    raw,
    version,
    cipherSuite: cborInteger(cipherSuite, 'the cipher suite'),
    eDeviceKeyBytes: key.raw,
    methods: distinctMethods(itemsOf(engagement.get(Key.DeviceRetrieval)).flatMap(methodsOf)),
    serverRetrieval: {
      webApi: serverRetrievalOf(servers?.get('webApi')),
      oidc: serverRetrievalOf(servers?.get('oidc')),
    },
    capabilities: CAPABILITIES.filter(([label]) => isTrue(capabilities?.get(label))).map(([, name]) => name),
  };
}
