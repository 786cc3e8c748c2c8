// Verifies the same signed responses with idgate, @auth0/mdl and @owf/mdoc, beside the cryptography alone. Run
// `npm run build` first. The signer is known, as at a gate; every response has a device key of its own.
import { X509Certificate, createHash, createPublicKey, verify } from 'node:crypto';
import { cpus } from 'node:os';
import auth0 from '@auth0/mdl';
import * as owf from '@owf/mdoc';
import { TaggedCbor, TrustStore, decodeCbor, encodeCbor } from '#pki';
import {
  REQUEST_PROFILES,
  buildDeviceRequest,
  deviceAuthenticationBytes,
  onlineTranscript,
  verifyMdoc,
} from '#protocols';
import { MdocHolder, createMdocIssuer } from '#specimens';
import { owfContext } from '../test/support/owf-context.js';

const TARGET = 5;
const WARM_UP_MS = 3000;
const ROUNDS = 11;
const ROUND_MS = 200;

const at = new Date();
const issuer = createMdocIssuer({ at });
const material = issuer.trust();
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
    items: [...issuerSigned.get('nameSpaces').map].flatMap(([, { items }]) => items.map(({ raw }) => raw)),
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

function must(condition) {
  if (!condition) throw new Error('a genuine response did not verify');
}

const trust = new TrustStore(material);
const signerKey = new X509Certificate(issuer.signer.certificate).publicKey;
const auth0Verifier = new auth0.Verifier([new X509Certificate(issuer.iaca.certificate).toString()]);
const encodedSessionTranscript = encodeCbor(new TaggedCbor(24, sessionTranscript));
const trustedCertificates = [{ issuance: [issuer.iaca.certificate] }];
const holds = ([data, signature], key) => verify('sha256', data, { key, dsaEncoding: 'ieee-p1363' }, signature);

// The two libraries throw when a check fails.
const CONTENDERS = {
  'floor (node:crypto)': ({ items, mso, device, jwk }) => {
    items.forEach((item) => createHash('sha256').update(item).digest());
    must(holds(mso, signerKey) && holds(device, createPublicKey({ key: jwk, format: 'jwk' })));
  },
  idgate: ({ response }) => must(verifyMdoc(response, { trust, at, request, sessionTranscript }).verdict === 'valid'),
  'idgate, new trust store': ({ response }) =>
    must(verifyMdoc(response, { trust: new TrustStore(material), at, request, sessionTranscript }).verdict === 'valid'),
  '@auth0/mdl': ({ response }) => auth0Verifier.verify(response, { encodedSessionTranscript }),
  '@owf/mdoc': ({ response }) =>
    owf.Verifier.verifyDeviceResponse(
      { deviceResponse: response, sessionTranscript, trustedCertificates, now: at },
      owfContext,
    ),
};

/** CPU time for one verification, over whole passes through the samples that take at least that long. */
async function measure(run, leastMs) {
  const start = process.cpuUsage();
  let [count, spentMs] = [0, 0];
  while (spentMs < leastMs) {
    for (const sample of samples) await run(sample);
    const { user, system } = process.cpuUsage(start);
    [count, spentMs] = [count + samples.length, (user + system) / 1000];
  }
  return spentMs / count;
}

// In turns, and in CPU time, so that other work on the machine weighs on all alike.
const times = Object.fromEntries(Object.keys(CONTENDERS).map((name) => [name, []]));
for (const run of Object.values(CONTENDERS)) await measure(run, WARM_UP_MS);
for (let round = 0; round < ROUNDS; round++) {
  for (const [name, run] of Object.entries(CONTENDERS)) times[name].push(await measure(run, ROUND_MS));
}

const quantile = (name, share) => times[name].toSorted((a, b) => a - b)[Math.round(share * (ROUNDS - 1))];
const median = (name) => quantile(name, 0.5);
console.log(
  `${cpus()[0].model}, Node ${process.versions.node}; ${samples[0].response.length} bytes, ${samples[0].items.length} elements, P-256`,
);
console.log(`${''.padEnd(26)}CPU ms  quartiles      to idgate`);
for (const name of Object.keys(CONTENDERS)) {
  const spread = `${quantile(name, 0.25).toFixed(3)}-${quantile(name, 0.75).toFixed(3)}`;
  console.log(
    `${name.padEnd(26)}${median(name).toFixed(3).padEnd(8)}${spread.padEnd(15)}${(median(name) / median('idgate')).toFixed(2)}`,
  );
}
const lead = Math.min(median('@auth0/mdl'), median('@owf/mdoc')) / median('idgate');
console.log(
  `idgate is ${lead.toFixed(1)} times as fast as the faster library: the target of ${TARGET} is ${lead >= TARGET ? 'met' : 'missed'}`,
);
