// A specimen phone as JSON: its licence, its device key and its habits. The issuer's keys are not in it.
import { createPrivateKey } from 'node:crypto';
import { z } from 'zod';
import { type CborInput, EncodedCbor, decodeCbor, encodeCbor, keyPairOf } from '#pki';
import { MdocHolder, type MdocScenario, SpecimenWallet } from '#specimens';

export interface PhoneSpecimen {
  /** With a fresh engagement at each call. */
  wallet(): SpecimenWallet;
}

const bytes = z.base64().transform((text) => Buffer.from(text, 'base64'));

/** The holder must see that an age attestation is a boolean. Any other value is sent as it was saved. */
function elementValue(encoded: Buffer): CborInput {
  const item = decodeCbor(encoded);
  return item.type === 'boolean' ? item.value : new EncodedCbor(encoded);
}

const FILE = z.object({
  version: z.literal(1),
  kind: z.literal('mdoc'),
  wallet: z.object({
    engagement: z.enum(['qr', 'nfc-static', 'nfc-negotiated']).optional(),
    methods: z.array(z.enum(['ble-central-client', 'ble-peripheral-server', 'wifi-aware', 'nfc'])).optional(),
    version: z.enum(['1.0', '1.1']).optional(),
    l2cap: z.enum(['engagement', 'gatt']).optional(),
  }),
  authentication: z.enum(['signature', 'mac']).optional(),
  consents: z.boolean(),
  mdoc: z.object({
    docType: z.string(),
    issuerAuth: bytes,
    deviceKey: bytes.transform((key) => keyPairOf(createPrivateKey({ key, format: 'der', type: 'pkcs8' }))),
    recordedTranscript: bytes.optional(),
    items: z.array(
      z.object({
        nameSpace: z.string(),
        identifier: z.string(),
        value: bytes.transform(elementValue),
        digestId: z.int(),
        random: bytes,
        volunteered: z.boolean().optional(),
      }),
    ),
  }),
});

export async function formatPhone(scenario: MdocScenario): Promise<string> {
  const { mdoc, holder, wallet = {} } = scenario.parts();
  const { engagement = 'qr', methods = ['ble-central-client'], version, l2cap } = wallet;
  const file: z.input<typeof FILE> = {
    version: 1,
    kind: 'mdoc',
    wallet: { engagement, methods: [...methods], version, l2cap },
    authentication: holder?.authentication,
    consents: (await wallet.consent?.()) ?? true,
    mdoc: {
      docType: mdoc.docType,
      issuerAuth: mdoc.issuerAuth.toString('base64'),
      deviceKey: mdoc.deviceKey.privateKey.export({ format: 'der', type: 'pkcs8' }).toString('base64'),
      recordedTranscript: mdoc.recordedTranscript?.toString('base64'),
      items: mdoc.items.map((item) => ({
        ...item,
        value: encodeCbor(item.value).toString('base64'),
        random: item.random.toString('base64'),
      })),
    },
  };
  return `${JSON.stringify(file, undefined, 2)}\n`;
}

/** Throws for anything else. */
export function phoneFrom(json: unknown): PhoneSpecimen {
  const { mdoc, wallet, authentication, consents } = FILE.parse(json);
  const holder = new MdocHolder([mdoc], { authentication });
  return { wallet: () => new SpecimenWallet(holder, { ...wallet, consent: () => consents }) };
}
