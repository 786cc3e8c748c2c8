// Which transport joins a reader and an mdoc.
import { FormatError, type RandomBytes } from '#pki/encoding';
import { Aborted } from '../../result/aborted.js';
import type { DeviceEngagement } from '../engagement/device-engagement.js';
import { type Engagement, parseEngagement } from '../engagement/engagement.js';
import { encodeHandoverRequest, parseHandoverRequest } from '../engagement/handover.js';
import { type RetrievalMethod, UUID_BYTES, nfcMethod, uuidText } from '../engagement/methods.js';
import { connectGatt, serveGatt } from './ble.js';
import type { Transport } from './channel.js';
import { bleIdent } from './derived.js';
import type { MdocRadios, NfcTag } from './drivers.js';
import { connectNfc } from './nfc.js';
import { untilAborted } from './tag.js';
import { connectWifiAware, wifiAwareTarget } from './wifi-aware.js';

/**
 * §8.3.3.1.1.1 prefers mdoc central client mode. NFC is last, because the phone must stay on the reader while its
 * holder consents.
 */
const PREFERENCE = ['ble-central-client', 'ble-peripheral-server', 'wifi-aware', 'nfc'] as const;

/** Offers every method that the reader has. */
export function handoverRequestFor(radios: MdocRadios, tag: NfcTag, random: RandomBytes): Buffer {
  const uuid = uuidText(random(UUID_BYTES)) ?? '';
  const methods: (RetrievalMethod | undefined)[] = [
    radios.blePeripheral && { type: 'ble-central-client', uuid },
    radios.bleCentral && { type: 'ble-peripheral-server', uuid },
    radios.wifiAware && { type: 'wifi-aware', dhInfo: radios.wifiAware.createDhInfo?.() },
    tag.extendedLength ? nfcMethod(Infinity, Infinity) : nfcMethod(),
  ];
  return encodeHandoverRequest(
    methods.filter((method) => method !== undefined),
    random(2),
  );
}

/** Throws `Aborted`. */
export function readEngagement(engagement: Engagement): DeviceEngagement {
  try {
    return parseEngagement(engagement);
  } catch (error) {
    throw error instanceof FormatError ? new Aborted('unreadable-engagement', error.message) : error;
  }
}

function offeredDhInfo(engagement: Engagement): Buffer | undefined {
  const request = engagement.kind === 'nfc' ? engagement.handoverRequest : undefined;
  return request && parseHandoverRequest(request).find((method) => method.type === 'wifi-aware')?.dhInfo;
}

interface Parties {
  readonly engagement: Engagement;
  readonly eDeviceKeyBytes: Buffer;
  readonly radios: MdocRadios;
  readonly signal: AbortSignal;
}

/** `undefined` when the reader has no radio for the method. */
function connectBy(method: RetrievalMethod, parties: Parties): Promise<Transport> | undefined {
  const { engagement, eDeviceKeyBytes, signal } = parties;
  const { blePeripheral, bleCentral, wifiAware, nfc, l2capByGatt = false } = parties.radios;
  switch (method.type) {
    case 'ble-central-client':
      return blePeripheral && serveGatt(blePeripheral, bleIdent(eDeviceKeyBytes), { method, l2capByGatt, signal });
    case 'ble-peripheral-server':
      return bleCentral && connectGatt(bleCentral, { method, l2capByGatt, signal });
    case 'wifi-aware': {
      const target = wifiAwareTarget(method, eDeviceKeyBytes, offeredDhInfo(engagement));
      return wifiAware && connectWifiAware(wifiAware, target, signal);
    }
    case 'nfc':
      return nfc?.awaitTap(signal).then((tag) => connectNfc(untilAborted(tag, signal), method));
  }
}

/** Connects by the most preferred method that both sides have. */
export function connect(engagement: Engagement, radios: MdocRadios, signal: AbortSignal): Promise<Transport> {
  const { methods, eDeviceKeyBytes } = readEngagement(engagement);
  for (const method of methods.toSorted((a, b) => PREFERENCE.indexOf(a.type) - PREFERENCE.indexOf(b.type))) {
    const connecting = connectBy(method, { engagement, eDeviceKeyBytes, radios, signal });
    if (connecting) {
      return connecting;
    }
  }
  throw new Aborted('no-common-transport', `it offers ${methods.map(({ type }) => type).join(', ') || 'none'}`);
}
