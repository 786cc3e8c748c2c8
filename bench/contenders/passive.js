import { ok } from 'node:assert';
import { X509Certificate, hash, verify } from 'node:crypto';

/** One signature under a key that is known, and the hashes of the security object and of each data group. */
export function passiveFloor({ parts: { signer, keyOptions, signed, hashed } }) {
  const key = { key: new X509Certificate(signer).publicKey, ...keyOptions };
  const [algorithm, attributes, signature] = signed;
  const digests = hashed.map(([name, bytes]) => hash(name, bytes, 'latin1'));
  const listings = [attributes, hashed[0][1]].map((bytes) => bytes.toString('latin1'));
  ok(digests.every((digest, index) => listings[Math.min(index, 1)].includes(digest)));
  return () => {
    ok(hashed.every(([name, bytes], index) => hash(name, bytes, 'latin1') === digests[index]));
    ok(verify(algorithm, attributes, key, signature));
  };
}

export function expectAuthentic({ checks, data }, { documentNumber, portrait }) {
  const hasPassed = (name) => checks.find(({ id }) => id === name).status === 'passed';
  ok(hasPassed('issuer-signature') && hasPassed('data-integrity') && data.dataGroups.DG14 === 'matched');
  ok(data.mrz.documentNumber === documentNumber && data.faces[0].base64 === portrait && data.securityInfos.length > 0);
}

async function idgate(setting, { isNewSigner }) {
  const { TrustStore } = await import('#pki');
  const { verifyPassport } = await import('#protocols');
  const { files, at, parts } = setting;
  const trust = new TrustStore({ anchors: [] });
  // A count in the end of the CSCA's signature makes a certificate that has not been seen before.
  const mark = files.sod.indexOf(parts.signer) + parts.signer.length - 4;
  let count = 0;
  return () => {
    if (isNewSigner) files.sod.writeUInt32BE(count++, mark);
    expectAuthentic(verifyPassport({ files }, { trust, at }), setting);
  };
}

export const CONTENDERS = {
  'floor (node:crypto)': passiveFloor,
  idgate: (setting) => idgate(setting, { isNewSigner: false }),
  'idgate, new signer': (setting) => idgate(setting, { isNewSigner: true }),
};
