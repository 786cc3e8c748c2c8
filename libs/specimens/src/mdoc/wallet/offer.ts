// What a wallet says of itself at engagement, ISO 18013-5 §8.2.
import { createECDH, randomBytes, randomUUID } from 'node:crypto';
import { type CborInput, EncodedCbor, encodeCbor } from '#pki';
import type { RetrievalMethod } from '#protocols/transport';
import type { WalletBehaviour } from './behaviour.js';

/** In the range that Bluetooth leaves to applications. */
export const WALLET_PSM = 0x85;

/** The DH Info field of Wi-Fi Aware: group 19, which is P-256, and the x-coordinate of a new key. */
export function createDhInfo(): Buffer {
  return Buffer.concat([Buffer.of(0, 19), createECDH('prime256v1').generateKeys().subarray(1, 33)]);
}

export function offeredMethods(behaviour: WalletBehaviour): RetrievalMethod[] {
  const { engagement = 'qr', methods = ['ble-central-client'], maxApduData = 4096, wifiSecurity, l2cap } = behaviour;
  const uuid = randomUUID();
  return methods.map((type) => {
    if (type === 'nfc') {
      return { type, maxCommandData: Math.min(maxApduData, 0xffff), maxResponseData: Math.max(maxApduData, 256) };
    }
    if (type !== 'wifi-aware') {
      return { type, uuid, psm: l2cap === 'engagement' ? WALLET_PSM : undefined };
    }
    if (wifiSecurity === 'diffie-hellman') {
      return { type, dhInfo: createDhInfo() };
    }
    const explicit = wifiSecurity === 'passphrase' || engagement !== 'qr';
    return { type, passphrase: explicit ? randomBytes(16).toString('hex') : undefined };
  });
}

/** A map with integer keys, without the entries that have no value. */
function options(entries: Record<number, CborInput | undefined>): CborInput {
  return new Map(
    Object.entries(entries).flatMap(([key, value]) => (value === undefined ? [] : [[Number(key), value]])),
  );
}

/** Table 7. BLE is listed once for each mode, as the EUDI wallet does. */
function retrievalMethod(method: RetrievalMethod): CborInput {
  if (method.type === 'nfc') {
    return [1, 1, options({ 0: method.maxCommandData, 1: method.maxResponseData })];
  }
  if (method.type === 'wifi-aware') {
    return [3, 1, options({ 0: method.passphrase, 3: Buffer.of(0x14) })];
  }
  const uuid = Buffer.from(method.uuid.replaceAll('-', ''), 'hex');
  return method.type === 'ble-central-client'
    ? [2, 1, options({ 0: false, 1: true, 11: uuid })]
    : [2, 1, options({ 0: true, 1: false, 10: uuid, 21: method.psm })];
}

/** @param methods Only a QR code lists them. */
export function encodeDeviceEngagement(
  version: '1.0' | '1.1',
  eDeviceKeyBytes: Buffer,
  methods?: readonly RetrievalMethod[],
  serverRetrieval?: WalletBehaviour['serverRetrieval'],
): Buffer {
  const secondEdition = version === '1.1' ? { 5: [], 6: options({ 3: false, 4: false }) } : {};
  const security = [1, new EncodedCbor(eDeviceKeyBytes)];
  const retrieval = { 2: methods?.map(retrievalMethod), 3: serverRetrieval };
  return encodeCbor(options({ 0: version, 1: security, ...retrieval, ...secondEdition }));
}
