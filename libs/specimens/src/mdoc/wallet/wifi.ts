// A wallet's Wi-Fi Aware, ISO 18013-5 §8.3.3.1.3, behind the driver by which a reader reaches it.
import type { HttpPeer, WifiAwareDriver, WifiAwareTarget } from '#protocols/transport';
import { nobodyAnswers, piecesOf } from './air.js';
import { createDhInfo } from './offer.js';
import type { WalletSession } from './session.js';

const SEGMENT_BYTES = 1400;

export class WalletWifi implements WifiAwareDriver {
  #readerDhInfo?: Buffer;

  constructor(private readonly session: WalletSession) {}

  createDhInfo(): Buffer {
    return (this.#readerDhInfo = createDhInfo());
  }

  async connect({ serviceName, security }: WifiAwareTarget, signal: AbortSignal): Promise<HttpPeer> {
    if (serviceName !== this.session.derive('NANService', 16).toString('hex').toUpperCase()) {
      await nobodyAnswers(signal);
    }
    if (!this.#admits(security)) {
      throw new Error('The data path was refused');
    }
    return async ({ path, headers, body }) => {
      signal.throwIfAborted();
      const wellFormed =
        headers['Content-Type'] === 'application/cbor' && headers['Content-Length'] === String(body.length);
      if (path !== '/mdoc' || !wellFormed) {
        return { status: 400, body: [] };
      }
      const answer = (await this.session.answer(body)) ?? Buffer.alloc(0);
      return { status: 200, body: [...piecesOf(answer, SEGMENT_BYTES)].map(({ piece }) => piece) };
    };
  }

  #admits(security: WifiAwareTarget['security']): boolean {
    const method = this.session.methods.find((candidate) => candidate.type === 'wifi-aware');
    if (method?.dhInfo) {
      const given = 'mdocDhInfo' in security ? security : undefined;
      return Boolean(given?.mdocDhInfo.equals(method.dhInfo) && this.#readerDhInfo?.equals(given.readerDhInfo));
    }
    const passphrase = method && (method.passphrase ?? this.session.derive('NANPassphrase', 32).toString('base64url'));
    return 'passphrase' in security && security.passphrase === passphrase;
  }
}
