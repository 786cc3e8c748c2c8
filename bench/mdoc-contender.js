// One contender of bench/mdoc.js, in a process of its own: in a shared one, each pays for the others' garbage.
import { X509Certificate, createHash, createPublicKey, verify } from 'node:crypto';

function must(condition) {
  if (!condition) throw new Error('a genuine response did not verify');
}

async function idgate({ at, iaca, crl, sessionTranscript }, { cold }) {
  const { TrustStore, parseCertificate, parseCrl } = await import('#pki');
  const { REQUEST_PROFILES, verifyMdoc } = await import('#protocols');
  const anchors = [{ certificate: parseCertificate(iaca), purpose: 'iaca', source: 'specimen' }];
  const material = { anchors, crls: [parseCrl(crl)] };
  const known = new TrustStore(material);
  return ({ response }) => {
    const trust = cold ? new TrustStore(material) : known;
    must(
      verifyMdoc(response, { trust, at, request: REQUEST_PROFILES.identity, sessionTranscript }).verdict === 'valid',
    );
  };
}

// Each gives a function that verifies one sample. The two libraries throw when a check fails.
const CONTENDERS = {
  'floor (node:crypto)': ({ signer }) => {
    const signerKey = new X509Certificate(signer).publicKey;
    const holds = ([data, signature], key) => verify('sha256', data, { key, dsaEncoding: 'ieee-p1363' }, signature);
    return ({ items, mso, device, jwk }) => {
      items.forEach((item) => createHash('sha256').update(item).digest());
      must(holds(mso, signerKey) && holds(device, createPublicKey({ key: jwk, format: 'jwk' })));
    };
  },
  idgate: (setting) => idgate(setting, { cold: false }),
  'idgate, new trust store': (setting) => idgate(setting, { cold: true }),
  '@auth0/mdl': async ({ iaca, sessionTranscriptBytes }) => {
    const { default: auth0 } = await import('@auth0/mdl');
    const verifier = new auth0.Verifier([new X509Certificate(iaca).toString()]);
    return ({ response }) => verifier.verify(response, { encodedSessionTranscript: sessionTranscriptBytes });
  },
  '@owf/mdoc': async ({ at, iaca, sessionTranscript }) => {
    const { Verifier } = await import('@owf/mdoc');
    const { owfContext } = await import('../test/support/owf-context.js');
    const options = { sessionTranscript, trustedCertificates: [{ issuance: [iaca] }], now: at };
    return ({ response }) => Verifier.verifyDeviceResponse({ ...options, deviceResponse: response }, owfContext);
  },
};

/** CPU time for one verification, over whole passes through the samples that take at least that long. */
async function measure(run, samples, leastMs) {
  const start = process.cpuUsage();
  let [count, spentMs] = [0, 0];
  while (spentMs < leastMs) {
    for (const sample of samples) await run(sample);
    const { user, system } = process.cpuUsage(start);
    [count, spentMs] = [count + samples.length, (user + system) / 1000];
  }
  return spentMs / count;
}

let contender;
process.on('message', async ({ name, setting, leastMs }) => {
  contender ??= { run: await CONTENDERS[name](setting), samples: setting.samples };
  process.send(await measure(contender.run, contender.samples, leastMs));
});
