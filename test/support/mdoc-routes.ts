import type { WalletBehaviour } from '#specimens';

const NEGOTIATED = { engagement: 'nfc-negotiated' } as const;
const STATIC = { engagement: 'nfc-static' } as const;

/** Every way from an engagement to a transport: what the result must name, and the wallet that takes it. */
export const ROUTES: [engagement: string, transport: string, wallet: WalletBehaviour][] = [
  ...(['ble-central-client', 'ble-peripheral-server', 'wifi-aware', 'nfc'] as const).flatMap((method) =>
    (['qr', 'nfc-static', 'nfc-negotiated'] as const).map((engagement) => [
      engagement,
      method,
      { engagement, methods: [method] },
    ]),
  ),
  ['qr', 'ble-l2cap', { methods: ['ble-peripheral-server'], l2cap: 'engagement' }],
  ['nfc-negotiated', 'ble-l2cap', { ...NEGOTIATED, methods: ['ble-peripheral-server'], l2cap: 'engagement' }],
  ['nfc-static', 'ble-l2cap', { ...STATIC, methods: ['ble-peripheral-server'], l2cap: 'gatt' }],
  ['nfc-negotiated', 'ble-l2cap', { ...NEGOTIATED, l2cap: 'gatt' }],
];
