// Verifies the same signed responses with idgate, @auth0/mdl and @owf/mdoc, beside the cryptography alone. Run
// `npm run build` first. The signer is known, as at a gate; every response has a device key of its own.
import { fork } from 'node:child_process';
import { cpus } from 'node:os';
import { TaggedCbor, decodeCbor, encodeCbor } from '#pki';
import { REQUEST_PROFILES, buildDeviceRequest, deviceAuthenticationBytes, onlineTranscript } from '#protocols';
import { MdocHolder, createMdocIssuer } from '#specimens';

const NAMES = ['floor (node:crypto)', 'idgate', 'idgate, new trust store', '@auth0/mdl', '@owf/mdoc'];
const TARGET = 5;
/** V8 goes on compiling for some thousands of verifications, and that is CPU time too. */
const WARM_UP_MS = 8000;
const ROUNDS = 15;
const ROUND_MS = 200;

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

const setting = {
  at,
  samples,
  sessionTranscript,
  sessionTranscriptBytes: encodeCbor(new TaggedCbor(24, sessionTranscript)),
  iaca: issuer.iaca.certificate,
  signer: issuer.signer.certificate,
  crl: issuer.crl(),
};

function ask(child, message) {
  return new Promise((resolve, reject) => {
    const failed = () => reject(new Error('a contender failed'));
    child.once('exit', failed).once('message', (answer) => (child.off('exit', failed), resolve(answer)));
    child.send(message);
  });
}

// In turns, and in CPU time, so that other work on the machine weighs on all alike.
const children = new Map(
  NAMES.map((name) => [name, fork(new URL('mdoc-contender.js', import.meta.url), { serialization: 'advanced' })]),
);
const times = Object.fromEntries(NAMES.map((name) => [name, []]));
for (const [name, child] of children) await ask(child, { name, setting, leastMs: WARM_UP_MS });
for (let round = 0; round < ROUNDS; round++) {
  for (const [name, child] of children) times[name].push(await ask(child, { leastMs: ROUND_MS }));
}
children.forEach((child) => child.disconnect());

const quantile = (name, share) => times[name].toSorted((a, b) => a - b)[Math.round(share * (ROUNDS - 1))];
const median = (name) => quantile(name, 0.5);
console.log(
  `${cpus()[0].model}, Node ${process.versions.node}; ${samples[0].response.length} bytes, ${samples[0].items.length} elements, P-256`,
);
console.log(`${''.padEnd(26)}CPU ms  quartiles      to idgate`);
for (const name of NAMES) {
  const spread = `${quantile(name, 0.25).toFixed(3)}-${quantile(name, 0.75).toFixed(3)}`;
  console.log(
    `${name.padEnd(26)}${median(name).toFixed(3).padEnd(8)}${spread.padEnd(15)}${(median(name) / median('idgate')).toFixed(2)}`,
  );
}
const lead = Math.min(median('@auth0/mdl'), median('@owf/mdoc')) / median('idgate');
console.log(
  `idgate is ${lead.toFixed(1)} times as fast as the faster library: the target of ${TARGET} is ${lead >= TARGET ? 'met' : 'missed'}`,
);
