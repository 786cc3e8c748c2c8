// Messages over Wi-Fi Aware, ISO 18013-5 §8.3.3.1.3.
import { Aborted } from '../../result/aborted.js';
import type { WifiAwareMethod } from '../engagement/methods.js';
import type { Transport } from './channel.js';
import { wifiAwarePassphrase, wifiAwareServiceName } from './derived.js';
import type { HttpPeer, HttpRequest, WifiAwareDriver, WifiAwareTarget } from './drivers.js';
import { MessageBuffer } from './message-buffer.js';

const HTTP_OK = 200;

/** @param readerDhInfo What the Handover Request offered, if anything. */
export function wifiAwareTarget(
  method: WifiAwareMethod,
  eDeviceKeyBytes: Buffer,
  readerDhInfo?: Buffer,
): WifiAwareTarget {
  const { dhInfo: mdocDhInfo, passphrase, operatingClass, channelNumber, supportedBands } = method;
  const security =
    readerDhInfo && mdocDhInfo
      ? { readerDhInfo, mdocDhInfo }
      : { passphrase: passphrase ?? wifiAwarePassphrase(eDeviceKeyBytes) };
  return {
    serviceName: wifiAwareServiceName(eDeviceKeyBytes),
    security,
    operatingClass,
    channelNumber,
    supportedBands,
  };
}

function post(body: Buffer): HttpRequest {
  const headers = { 'Content-Length': String(body.length), 'Content-Type': 'application/cbor' };
  return { method: 'POST', path: '/mdoc', headers, body };
}

async function exchange(peer: HttpPeer, message: Buffer): Promise<Buffer> {
  const { status, body } = await peer(post(message));
  if (status !== HTTP_OK) {
    throw new Aborted('device-error', `it answered with HTTP status ${status}`);
  }
  const gathered = new MessageBuffer();
  for await (const piece of body) {
    gathered.append(piece);
  }
  return gathered.take();
}

export async function connectWifiAware(
  driver: WifiAwareDriver,
  target: WifiAwareTarget,
  signal: AbortSignal,
): Promise<Transport> {
  const peer = await driver.connect(target, signal);
  return {
    name: 'wifi-aware',
    exchange: (message) => exchange(peer, message),
    async finish(lastMessage) {
      await (lastMessage && peer(post(lastMessage)));
    },
  };
}
