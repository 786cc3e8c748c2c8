// DIN NI-17.4 §12.2 and Annex C.
import { fromHex } from '#pki';

export const SIGG_AID = fromHex('D27600006601');

/** Table C.3. */
export const Fid = {
  GlobalData: 0x2f02,
  Descriptors: 0x1f00,
  CardCertificate: 0xc100,
  CardAuthority: 0xc108,
  DisplayMessage: 0xd000,
  RootKeys: 0xb000,
  AuthorityKeys: 0xb001,
  Log: 0xa000,
} as const;

/** Table C.2. */
const CERTIFICATE_TYPES = { holder: 0x0, authority: 0x8, root: 0xe } as const;

/** Fig. C.1: the digit C, the service (0 is signing), the security environment and the type. */
export function signatureCertificateFid(environment: number, type: keyof typeof CERTIFICATE_TYPES): number {
  return 0xc000 | ((environment & 0x0f) << 4) | CERTIFICATE_TYPES[type];
}
