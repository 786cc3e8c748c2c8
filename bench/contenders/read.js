import { ok } from 'node:assert';
import {
  createCipheriv,
  createDecipheriv,
  createECDH,
  createPrivateKey,
  createPublicKey,
  hash,
  randomBytes,
} from 'node:crypto';
import { expectAuthentic, passiveFloor } from './passive.js';

const CURVE = 'brainpoolP256r1';
const BLOCK = 16;
const CLA_SECURE = 0x0c;
const CRYPTOGRAM = 0x87;

/**
 * The fewest scalar multiplications that will do, each by the fastest way that Node offers. PACE takes two of the
 * generator and two of the chip's points, and chip authentication one of each.
 */
async function curveFloor() {
  const { CURVES, decodePoint, der, encodeTlv, explicitCurveParameters } = await import('#pki');
  const curve = CURVES[CURVE];
  const agreements = Array.from({ length: 3 }, () => {
    const [ours, chip] = [createECDH(CURVE), createECDH(CURVE)];
    const [publicKey, point] = [ours.generateKeys(), chip.generateKeys()];
    const parameters = encodeTlv(0xa0, explicitCurveParameters(curve, decodePoint(curve, point)));
    const key = der.sequence(der.integer(1), der.octets(ours.getPrivateKey()), parameters);
    return { scalar: ours.getPrivateKey(), publicKey, key, secret: chip.computeSecret(publicKey) };
  });
  const ecdh = createECDH(CURVE);
  return () => {
    for (const { scalar, publicKey, key, secret } of agreements) {
      ecdh.setPrivateKey(scalar);
      const product = createPublicKey(createPrivateKey({ key, format: 'der', type: 'sec1' }));
      const x = product.export({ format: 'der', type: 'spki' }).subarray(-2 * curve.size, -curve.size);
      ok(ecdh.getPublicKey().equals(publicKey) && x.equals(secret));
    }
  };
}

/**
 * Five key derivations, and for each protected APDU one pass of AES over as many blocks as its MAC covers. One with a
 * cryptogram takes a block for the IV, and a pass over the cryptogram. OpenSSL's contexts are kept for the session.
 */
function cipherFloor({ exchanges }) {
  const blocks = (length) => randomBytes(Math.ceil(length / BLOCK) * BLOCK);
  const [key, iv] = [randomBytes(BLOCK), randomBytes(BLOCK)];
  const messages = exchanges
    .filter(([command]) => command[0] & CLA_SECURE)
    .flatMap(([command, answer]) => [
      { covered: blocks(2 * BLOCK + command[4] - 9), cryptogram: command[5] === CRYPTOGRAM && blocks(1) },
      {
        covered: blocks(BLOCK + answer.length - 11),
        cryptogram: answer[0] === CRYPTOGRAM && blocks(answer.length - 20),
      },
    ]);
  const run = () => {
    const [mac, encrypt] = [createCipheriv('aes-128-cbc', key, iv), createCipheriv('aes-128-cbc', key, iv)];
    const decrypt = createDecipheriv('aes-128-cbc', key, iv).setAutoPadding(false);
    let sum = 0;
    for (let derived = 0; derived < 5; derived++) sum += hash('sha1', key, 'buffer')[0];
    for (const { covered, cryptogram } of messages) {
      sum += mac.update(covered)[0] + (cryptogram ? encrypt.update(iv)[0] + decrypt.update(cryptogram)[0] : 0);
    }
    return sum;
  };
  const expected = run();
  return () => ok(run() === expected);
}

async function idgate(setting) {
  const { TrustStore, parseCertificate, parseCrl } = await import('#pki');
  const { accessKeyFromMrz, inspectPassport, localChannel } = await import('#protocols');
  const { at, mrz, csca, crl } = setting;
  const anchors = [{ certificate: parseCertificate(csca), purpose: 'csca', source: 'specimen' }];
  const trust = new TrustStore({ anchors, crls: [parseCrl(crl)] });
  return async ({ draws, exchanges }) => {
    let [drawn, sent] = [0, 0];
    const channel = localChannel((command) => {
      const [recorded, answer] = exchanges[sent++];
      ok(command.equals(recorded));
      return answer;
    });
    const random = () => draws[drawn++];
    const result = await inspectPassport(channel, { accessKey: accessKeyFromMrz(mrz), trust, at, random });
    expectAuthentic(result, setting);
    ok(result.verdict === 'valid' && result.data.chip.proofs[0].outcome === 'proved');
  };
}

export const CONTENDERS = {
  'floor (node:crypto)': async (setting) => {
    const parts = [await curveFloor(), cipherFloor(setting.samples[0]), passiveFloor(setting)];
    return () => parts.forEach((part) => part());
  },
  idgate,
};
