// Verifies the same signed responses with idgate, @auth0/mdl and @owf/mdoc, beside the cryptography alone. Run
// `npm run build` first. The signer is known, as at a gate; every response has a device key of its own.
import { hash } from 'node:crypto';
import { TaggedCbor, decodeCbor, encodeCbor } from '#pki';
import { REQUEST_PROFILES, buildDeviceRequest, deviceAuthenticationBytes, onlineTranscript } from '#protocols';
import { MdocHolder, createMdocIssuer } from '#specimens';
import { FLOOR, compare, expectLead, expectNearFloor, inNode } from './side-by-side.js';

/** V8 goes on compiling for some thousands of verifications, and that is CPU time too. */
const WARM_UP_MS = {
  [FLOOR]: 500,
  idgate: 14_000,
  'idgate, new trust store': 10_000,
  '@auth0/mdl': 8000,
  '@owf/mdoc': 8000,
};

const at = new Date();
const issuer = createMdocIssuer({ at });
const request = REQUEST_PROFILES.identity;
const sessionTranscript = onlineTranscript({
  protocol: 'openid4vp-dc-api',
  origin: 'https://verifier.test',
  nonce: '1',
});
const deviceRequest = buildDeviceRequest(request, { sessionTranscript });

/** What the floor is handed ready-made. */
function signedParts(response, { docType, deviceKey: { publicKey } }) {
  const { map } = decodeCbor(response).map.get('documents').items[0];
  const [issuerSigned, deviceSigned] = [map.get('issuerSigned').map, map.get('deviceSigned').map];
  const signed = ({ items }, payload = items[2].value) => [
    encodeCbor(['Signature1', items[0].value, Buffer.alloc(0), payload]),
    items[3].value,
  ];
  const payload = deviceAuthenticationBytes(sessionTranscript, docType, deviceSigned.get('nameSpaces').raw);
  return {
    items: [...issuerSigned.get('nameSpaces').map].flatMap(([, { items }]) =>
      items.map(({ raw }) => [raw, hash('sha256', raw, 'base64')]),
    ),
    mso: signed(issuerSigned.get('issuerAuth')),
    device: signed(deviceSigned.get('deviceAuth').map.get('deviceSignature'), payload),
    jwk: { kty: 'EC', crv: 'P-256', x: publicKey.x.toString('base64url'), y: publicKey.y.toString('base64url') },
  };
}

const samples = Array.from({ length: 50 }, () => {
  const mdoc = issuer.issue({ portraitBytes: 20_000 });
  const response = new MdocHolder([mdoc]).respond(deviceRequest, sessionTranscript);
  return { response, ...signedParts(response, mdoc) };
});

const setting = {
  at,
  samples,
  sessionTranscript,
  sessionTranscriptBytes: encodeCbor(new TaggedCbor(24, sessionTranscript)),
  iaca: issuer.iaca.certificate,
  signer: issuer.signer.certificate,
  crl: issuer.crl(),
};

const [{ response, items }] = samples;
const ratio = await compare(
  `An mdoc response: ${response.length} bytes, ${items.length} elements, P-256`,
  Object.entries(WARM_UP_MS).map(([name, warmUpMs]) => inNode('mdoc', name, setting, warmUpMs)),
);
expectLead(Math.min(ratio('@auth0/mdl', 'idgate'), ratio('@owf/mdoc', 'idgate')), 'the faster library', 10);
expectNearFloor(ratio('idgate', FLOOR), 1.5);
