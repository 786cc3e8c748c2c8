// What `idgate inspect` shows of an engagement. Tokens and passphrases are left out: the output gets passed around.
import { FormatError, decodeCbor, decodeEmbeddedCbor, decodeText, parseCoseKey, toHex, unwrapInput } from '#pki';
import { bleIdent, wifiAwareServiceName } from '../transport/derived.js';
import { handoverService } from '../transport/nfc-handover.js';
import { type DeviceEngagement, MAX_ENGAGEMENT_BYTES, parseDeviceEngagement } from './device-engagement.js';
import { parseHandoverRequest, parseHandoverSelect } from './handover.js';
import type { RetrievalMethod } from './methods.js';
import { MAX_NDEF_BYTES, hasType, parseNdef } from './ndef.js';
import { engagementFromQr, isMdocQr } from './qr.js';

/** The longest NDEF message as spaced hex in UTF-16, twice over. */
const MAX_FILE_BYTES = 12 * MAX_NDEF_BYTES;
/** Stands for the UUID of a Handover Request that is not at hand. */
const UUID_OF_REQUEST = 'as in the Handover Request';

function describeMethod(method: RetrievalMethod, eDeviceKeyBytes?: Buffer): object {
  switch (method.type) {
    case 'ble-central-client':
      return { type: method.type, uuid: method.uuid, ident: eDeviceKeyBytes && toHex(bleIdent(eDeviceKeyBytes)) };
    case 'ble-peripheral-server':
      return { ...method, address: method.address && toHex(method.address) };
    case 'nfc':
      return method;
    case 'wifi-aware': {
      const { type, dhInfo, passphrase, operatingClass, channelNumber, supportedBands } = method;
      return {
        type,
        serviceName: eDeviceKeyBytes && wifiAwareServiceName(eDeviceKeyBytes),
        security: dhInfo ? 'diffie-hellman' : passphrase === undefined ? 'derived-passphrase' : 'given-passphrase',
        operatingClass,
        channelNumber,
        supportedBands: supportedBands && toHex(supportedBands),
      };
    }
  }
}

function describe(engagement: DeviceEngagement): object {
  const { version, cipherSuite, eDeviceKeyBytes, methods, serverRetrieval, capabilities } = engagement;
  const { curve, x, y } = parseCoseKey(decodeEmbeddedCbor(decodeCbor(eDeviceKeyBytes), 'EDeviceKeyBytes'));
  return {
    version,
    cipherSuite,
    eDeviceKey: { curve, x: toHex(x), y: y && toHex(y) },
    methods: methods.map((method) => describeMethod(method, eDeviceKeyBytes)),
    serverRetrieval: (['webApi', 'oidc'] as const).flatMap((type) =>
      serverRetrieval[type] ? [{ type, url: serverRetrieval[type].url }] : [],
    ),
    capabilities,
  };
}

/** Whether the bytes start with a well-known record of a handover: Hs, Hr or Tp. */
function startsHandover(bytes: Buffer): boolean {
  return /^(?:[\x91\xd1].{2}|[\x81\xc1].{5})(?:Hs|Hr|Tp)/s.test(bytes.toString('latin1', 0, 8)) && bytes[1] === 2;
}

function describeNdef(message: Buffer): object {
  const parsed = parseNdef(message);
  const records = parsed.map(({ type }) => type);
  if (parsed.some((record) => hasType(record, 'Hs'))) {
    return { type: 'mdoc Handover Select', records, ...describe(parseHandoverSelect(message, UUID_OF_REQUEST)) };
  }
  if (parsed.some((record) => hasType(record, 'Hr'))) {
    const methods = parseHandoverRequest(message).map((method) => describeMethod(method));
    return { type: 'mdoc Handover Request', records, methods };
  }
  const service = handoverService(parsed);
  if (service === undefined) {
    throw new FormatError('unsupported', 'the tag offers a TNEP service other than handover');
  }
  return { type: 'mdoc handover service', records, ...service };
}

/** A small map whose first entry is the version, 0: "1.x". */
function startsDeviceEngagement(bytes: Buffer): boolean {
  return bytes.length <= MAX_ENGAGEMENT_BYTES && /^a[2-9]0063312e3\d/.test(bytes.toString('hex', 0, 6));
}

function binaryOf(file: Buffer): Buffer | undefined {
  try {
    const [bytes] = unwrapInput(file);
    // The NDEF file of a tag puts the message's length first.
    const isFile = bytes && bytes.length > 2 && bytes.readUInt16BE() === bytes.length - 2;
    return isFile ? bytes.subarray(2) : bytes;
  } catch (error) {
    if (error instanceof FormatError) {
      return undefined;
    }
    throw error;
  }
}

/**
 * Describes the text of a QR code, a handover message or a DeviceEngagement, as plain JSON with a `type`. `undefined`
 * for a file of another kind. Throws a `FormatError` for a damaged one.
 */
export function describeEngagement(file: Buffer): object | undefined {
  const text = decodeText(file.subarray(0, MAX_FILE_BYTES));
  if (isMdocQr(text)) {
    return { type: 'mdoc QR code', ...describe(parseDeviceEngagement(engagementFromQr(text))) };
  }
  const bytes = file.length > MAX_FILE_BYTES ? undefined : binaryOf(file);
  if (bytes && startsHandover(bytes)) {
    return describeNdef(bytes);
  }
  return bytes && startsDeviceEngagement(bytes)
    ? { type: 'mdoc DeviceEngagement', ...describe(parseDeviceEngagement(bytes)) }
    : undefined;
}
