import type { CoseCurveName, CoseKey, CoseKeyPair } from '#pki';
import type { RetrievalMethod } from '#protocols/transport';

/** What answers a wallet's requests, such as an `MdocHolder`. */
export interface WalletHolder {
  respond(deviceRequest: Buffer, sessionTranscript: Buffer, eReaderKey: CoseKey): Buffer;
}

/** How a wallet engages and connects. By default it shows a QR code and is a Bluetooth central. */
export interface WalletBehaviour {
  readonly engagement?: 'qr' | 'nfc-static' | 'nfc-negotiated';
  /** What it offers. In a negotiated handover it selects the first that the reader offers too. */
  readonly methods?: readonly RetrievalMethod['type'][];
  /** Version 1.1 adds origin infos and capabilities. */
  readonly version?: '1.0' | '1.1';
  /** The ephemeral key, or its curve. P-256 by default. */
  readonly key?: CoseCurveName | CoseKeyPair;
  readonly compressedKey?: boolean;
  /** The tokens in its engagement, each as `SpecimenIssuerServer.offer` gives it. */
  readonly serverRetrieval?: Partial<Record<'webApi' | 'oidc', readonly [number, string, string]>>;

  /** Bluetooth's MTU; 185 by default. */
  readonly mtu?: number;
  /** Where it names its L2CAP channel, or looks for the reader's. */
  readonly l2cap?: 'engagement' | 'gatt';
  /** Bluetooth connections that it drops before Start. */
  readonly failedConnections?: number;
  /** The longest data field of an APDU; 4,096 by default. */
  readonly maxApduData?: number;
  /** The longest READ BINARY and UPDATE BINARY of its NDEF file; 255 by default. */
  readonly maxNdefData?: number;
  /** How often it answers "not ready" before each answer of a negotiated handover. It announces 15 waits. */
  readonly notReadyReads?: number;
  /** By default the passphrase is derived after a QR code, and sent in a handover. */
  readonly wifiSecurity?: 'passphrase' | 'diffie-hellman';

  /** The holder's answer to a request. A refusal ends the session with status 20. */
  readonly consent?: () => boolean | Promise<boolean>;
  /** After a response it waits for the reader, adds status 20 to the response, or drops the link at once. */
  readonly afterResponse?: 'wait' | 'terminate' | 'disconnect';
  /** Changes a SessionData message on its way to the reader. `sent` holds the earlier ones. */
  readonly tamper?: (message: Buffer, sent: readonly Buffer[]) => Buffer;
}
