// Carrier configuration records: ISO 18013-5 §8.2.2.2 (NFC), §8.3.3.1.1.2 (BLE) and §8.3.3.1.3.2 (Wi-Fi Aware).
import { FormatError, cborInteger, cborMap, decodeCbor, encodeCbor, fromBigInt } from '#pki/encoding';
import { type RetrievalMethod, UUID_BYTES, nfcMethod, psmOf, uuidBytes, uuidText } from './methods.js';
import { type NdefRecord, Tnf, hasType } from './ndef.js';

const BLE = 'application/vnd.bluetooth.le.oob';
const NFC = 'iso.org:18013:nfc';
const WIFI_AWARE = 'application/vnd.wfa.nan';

const BleField = { Uuids: 0x07, ServiceData: 0x16, Address: 0x1b, Role: 0x1c } as const;
const NfcField = { MaxCommandData: 1, MaxResponseData: 2 } as const;
const WifiField = { CipherSuites: 1, DhInfo: 2, Passphrase: 3, Bands: 4, Channel: 5 } as const;

/** The roles that the sender of the record can take. The last two are both roles, and a preference. */
const LeRole = { Peripheral: 0, Central: 1, PreferPeripheral: 2, PreferCentral: 3 } as const;
/** The 16-bit UUID, least significant byte first, that wallets use until the second edition is given its own. */
const MDOC_SERVICE_DATA = Buffer.of(0x01, 0xff);
const PSM_KEY = 0;
const NFC_CARRIER_VERSION = 1;
const NanCipherSuite = { SharedKey128: 1, PublicKey128: 3 } as const;
/** 2.4 GHz and 5 GHz. */
const BOTH_BANDS = Buffer.of(0x14);

/** Length, type, value. As in Bluetooth advertising data, a zero length ends the list; so does a field cut short. */
function* fieldsOf(bytes: Buffer): Generator<[type: number, value: Buffer]> {
  for (let at = 0, length = bytes[0]; length && at + length < bytes.length; at += length + 1, length = bytes[at]) {
    yield [bytes.readUInt8(at + 1), bytes.subarray(at + 2, at + 1 + length)];
  }
}

const parseFields = (bytes: Buffer): Map<number, Buffer> => new Map(fieldsOf(bytes));
const field = (type: number, value: Buffer): Buffer => Buffer.concat([Buffer.of(value.length + 1, type), value]);
const reversed = (bytes: Buffer): Buffer => Buffer.from(bytes).reverse();

function uintOf(bytes: Buffer | undefined): number | undefined {
  return bytes && bytes.length > 0 && bytes.length <= 4 ? bytes.readUIntBE(0, bytes.length) : undefined;
}

/** Bluetooth writes a UUID least significant byte first; a QR code does not. */
function serviceUuid(fields: Map<number, Buffer>): string | undefined {
  const list = fields.get(BleField.Uuids);
  return list && uuidText(reversed(list.subarray(0, UUID_BYTES)));
}

/** The UUID that a Handover Request proposes for BLE. */
export function proposedUuid(records: readonly NdefRecord[]): string | undefined {
  const record = records.find((candidate) => hasType(candidate, BLE));
  return record && serviceUuid(parseFields(record.payload));
}

/** Service data that cannot be read costs only the L2CAP channel: GATT is then used. */
function servicePsm(payload: Buffer): number | undefined {
  const [, data] =
    [...fieldsOf(payload)].find(
      ([type, value]) => type === BleField.ServiceData && value.subarray(0, 2).equals(MDOC_SERVICE_DATA),
    ) ?? [];
  try {
    return data && psmOf(cborInteger(cborMap(decodeCbor(data.subarray(2)), 'service data').get(PSM_KEY), 'PSM'));
  } catch (error) {
    if (error instanceof FormatError) {
      return undefined;
    }
    throw error;
  }
}

function bleMethods(payload: Buffer, sender: Sender, fallbackUuid?: string): RetrievalMethod[] {
  const fields = parseFields(payload);
  const role = uintOf(fields.get(BleField.Role));
  const uuid = serviceUuid(fields) ?? fallbackUuid;
  if (role === undefined || role > LeRole.PreferCentral || uuid === undefined) {
    return [];
  }
  const [isCentral, isPeripheral] = [role !== LeRole.Peripheral, role !== LeRole.Central];
  const [mdocIsCentral, mdocIsPeripheral] = sender === 'mdoc' ? [isCentral, isPeripheral] : [isPeripheral, isCentral];
  const whereabouts = sender === 'mdoc' && { address: fields.get(BleField.Address), psm: servicePsm(payload) };
  // An mdoc that answers a request with both roles names the UUID that it serves, and scans for the reader's.
  const scannedFor = mdocIsPeripheral ? (fallbackUuid ?? uuid) : uuid;
  return [
    ...(mdocIsCentral ? [{ type: 'ble-central-client', uuid: scannedFor } as const] : []),
    ...(mdocIsPeripheral ? [{ type: 'ble-peripheral-server', uuid, ...whereabouts } as const] : []),
  ];
}

function nfcMethods(payload: Buffer): RetrievalMethod[] {
  const fields = parseFields(payload.subarray(1));
  const lengths = [NfcField.MaxCommandData, NfcField.MaxResponseData].map((type) => uintOf(fields.get(type)));
  return payload[0] === NFC_CARRIER_VERSION ? [nfcMethod(...lengths)] : [];
}

function wifiAwareMethod(payload: Buffer): RetrievalMethod {
  const fields = parseFields(payload);
  const [operatingClass, channelNumber] = fields.get(WifiField.Channel) ?? [];
  return {
    type: 'wifi-aware',
    passphrase: fields.get(WifiField.Passphrase)?.toString(),
    dhInfo: fields.get(WifiField.DhInfo),
    operatingClass,
    channelNumber,
    supportedBands: fields.get(WifiField.Bands),
  };
}

export type Sender = 'mdoc' | 'reader';

/**
 * The methods that a record offers; none for a record of another kind.
 * @param fallbackUuid From the Handover Request. Apple Wallet answers it with the role alone, as Annex D does.
 */
export function carrierMethods(record: NdefRecord, sender: Sender, fallbackUuid?: string): RetrievalMethod[] {
  if (hasType(record, BLE)) {
    return bleMethods(record.payload, sender, fallbackUuid);
  }
  if (hasType(record, NFC)) {
    return nfcMethods(record.payload);
  }
  return hasType(record, WIFI_AWARE) ? [wifiAwareMethod(record.payload)] : [];
}

function bleCarrier(methods: readonly RetrievalMethod[], sender: Sender): NdefRecord | undefined {
  const modes = methods.filter((method) => 'uuid' in method);
  const [first] = modes;
  if (first === undefined) {
    return undefined;
  }
  // With both modes, each side prefers the role that it has in mdoc central client mode (§8.3.3.1.1.1).
  const either = sender === 'mdoc' ? LeRole.PreferCentral : LeRole.PreferPeripheral;
  const only = (first.type === 'ble-central-client') === (sender === 'mdoc') ? LeRole.Central : LeRole.Peripheral;
  const role = field(BleField.Role, Buffer.of(modes.length > 1 ? either : only));
  const psm = modes.find(({ type }) => type === 'ble-peripheral-server')?.psm;
  const serviceData = psm === undefined ? [] : [MDOC_SERVICE_DATA, encodeCbor(new Map([[PSM_KEY, psm]]))];
  const payload = Buffer.concat([
    role,
    field(BleField.Uuids, reversed(uuidBytes(first.uuid))),
    ...(psm === undefined ? [] : [field(BleField.ServiceData, Buffer.concat(serviceData))]),
  ]);
  return { tnf: Tnf.Media, type: BLE, id: '0', payload };
}

function otherCarrier(method: RetrievalMethod): NdefRecord | undefined {
  if (method.type === 'nfc') {
    // §8.2.2.2 says that a reader leaves the lengths out, but Google Wallet fails without them.
    const payload = Buffer.concat([
      Buffer.of(NFC_CARRIER_VERSION),
      field(NfcField.MaxCommandData, fromBigInt(BigInt(method.maxCommandData))),
      field(NfcField.MaxResponseData, fromBigInt(BigInt(method.maxResponseData))),
    ]);
    return { tnf: Tnf.External, type: NFC, id: 'nfc', payload };
  }
  if (method.type === 'wifi-aware') {
    const { dhInfo, passphrase, supportedBands = BOTH_BANDS } = method;
    const suites = Buffer.of(NanCipherSuite.SharedKey128, ...(dhInfo ? [NanCipherSuite.PublicKey128] : []));
    const payload = Buffer.concat([
      field(WifiField.CipherSuites, suites),
      ...(dhInfo ? [field(WifiField.DhInfo, dhInfo)] : []),
      ...(passphrase === undefined ? [] : [field(WifiField.Passphrase, Buffer.from(passphrase))]),
      field(WifiField.Bands, supportedBands),
    ]);
    return { tnf: Tnf.Media, type: WIFI_AWARE, id: 'W', payload };
  }
  return undefined;
}

/** One record for both modes of BLE, and one for each other method. */
export function carrierRecords(methods: readonly RetrievalMethod[], sender: Sender): NdefRecord[] {
  return [bleCarrier(methods, sender), ...methods.map(otherCarrier)].filter((record) => record !== undefined);
}
