import type { MdocRadios, NfcTag } from '#protocols/transport';
import type { WalletBehaviour, WalletHolder } from './behaviour.js';
import { WalletBluetooth } from './bluetooth.js';
import { WalletNfc } from './nfc.js';
import { WalletSession } from './session.js';
import { WalletWifi } from './wifi.js';

/**
 * A phone in software, for one presentation.
 *
 * @example
 * const wallet = new SpecimenWallet(new MdocHolder([createMdocIssuer().issue()]), { methods: ['wifi-aware'] });
 * const channel = MdocConnection.fromQr(wallet.qr, wallet.radios);
 */
export class SpecimenWallet {
  /** The text of the code on its screen, unless it engages by NFC. */
  readonly qr?: string;
  /** The phone as an NFC reader sees it. */
  readonly tag: NfcTag;
  /** Virtual radios for a reader, with this wallet in range. */
  readonly radios: MdocRadios;
  readonly #session: WalletSession;

  constructor(holder: WalletHolder, behaviour: WalletBehaviour = {}) {
    const session = new WalletSession(holder, behaviour);
    const bluetooth = new WalletBluetooth(session);
    this.#session = session;
    this.qr = (behaviour.engagement ?? 'qr') === 'qr' ? session.showQr() : undefined;
    this.tag = new WalletNfc(session);
    this.radios = {
      blePeripheral: bluetooth,
      bleCentral: bluetooth,
      wifiAware: new WalletWifi(session),
      nfc: { awaitTap: () => Promise.resolve(this.tag) },
      l2capByGatt: behaviour.l2cap === 'gatt',
    };
  }

  /** The status of ISO 18013-5 Table 20 that ended the session, and who sent it. */
  get ended(): { readonly by: 'reader' | 'wallet'; readonly status: number } | undefined {
    return this.#session.ended;
  }
}
