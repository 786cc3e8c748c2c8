// What `npm run fuzz` tries for minutes, briefly and from a fixed seed; and no signed byte can change unnoticed.
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { FormatError, cborArray, cborMap, decodeCbor, parseSignedData, parseTlv } from '#pki';
import { issue, verifyDump } from '../../libs/protocols/src/emrtd/verify/testing/bench.js';
import { issuer, respond, verify } from '../../libs/protocols/src/mdoc/testing/presentation.js';
import { Choices } from '../fuzz/mutate/choices.js';
import { faultOf, variation } from '../fuzz/target.js';
import { TARGET_NAMES, loadTarget } from '../fuzz/targets/index.js';
import { examineJwt, genuineJwt } from '../fuzz/targets/mdoc.js';

const { seed } = fc.readConfigureGlobal();

it.each(TARGET_NAMES)('%s takes its seeds, and answers changed ones with a result or a FormatError', async (name) => {
  const target = await loadTarget(name);
  const seeds = await target.seeds();
  for (const input of target.isReading ? seeds.slice(0, 1) : seeds) await target.run(input);
  const choose = new Choices(seed);
  for (let left = target.isReading ? 3 : 25; left > 0; left--) {
    const input = variation(target, seeds, choose);
    const fault = await faultOf(target, input);
    expect(fault && `${fault.stack}\n${input.toString('base64')}`).toBeUndefined();
  }
});

/** Each gives a genuine document, its signed parts by name, and the verdict on a copy. */
const DOCUMENTS = {
  passport() {
    const { files } = issue({ portrait: { bytes: 1 } });
    const [signerInfo] = parseTlv(parseTlv(files.sod).value).children()[1].children()[0].children().at(-1).children();
    const { content, certificates } = parseSignedData(parseTlv(files.sod).value);
    const parts = {
      'the security object': content,
      'the signed attributes': signerInfo.find(0xa0).value,
      'the signature': signerInfo.find(0x04).value,
      "the signer's certificate": parseTlv(certificates[0].raw).children()[0].raw,
    };
    return { bytes: files.sod, parts, verdict: (sod) => verifyDump({ files: { ...files, sod } }).verdict };
  },
  mdoc() {
    const bytes = respond(issuer.issue({ portraitBytes: 1 }));
    const within = (item, ...keys) => keys.reduce((map, key) => cborMap(map, key).get(key), item);
    const [document] = cborArray(within(decodeCbor(bytes), 'documents'), 'documents');
    const [header, unprotected, mso, signature] = within(document, 'issuerSigned', 'issuerAuth').items;
    const elements = within(document, 'issuerSigned', 'nameSpaces', 'org.iso.18013.5.1').items;
    const [[, { items: proof }]] = within(document, 'deviceSigned', 'deviceAuth').map;
    const parts = {
      'the protected headers': [header.raw, proof[0].raw],
      'the MSO': mso.raw,
      'the signatures': [signature.value, proof[3].value],
      "the signer's certificate": parseTlv(within(unprotected, 33).value).children()[0].raw,
      'the elements': elements.map(({ raw }) => raw),
      'what the device signs': [within(document, 'docType').raw, within(document, 'deviceSigned', 'nameSpaces').raw],
    };
    return { bytes, parts, verdict: (changed) => verify(changed).verdict };
  },
  JWT() {
    const [header, claims, signature] = genuineJwt.split('.').map((part) => Buffer.from(part));
    async function verdict(changed) {
      const { checks } = await examineJwt(changed.toString('latin1'));
      return checks.some(({ status }) => status === 'failed')
        ? 'invalid'
        : checks[0].status === 'passed'
          ? 'valid'
          : '';
    }
    // The signature's last character has bits that stand for nothing.
    const parts = { 'the header': header, 'the claims': claims, 'the signature': signature.subarray(0, -1) };
    return { bytes: Buffer.from(genuineJwt), parts, verdict };
  },
};

describe.each(Object.entries(DOCUMENTS))('a genuine %s', (_, make) => {
  const { bytes, parts, verdict } = make();

  it('is valid', async () => {
    expect(await verdict(bytes)).toBe('valid');
  });

  it.each(Object.keys(parts))('is not valid with a byte changed in %s', async (name) => {
    const offsets = fc.constantFrom(...[parts[name]].flat()).chain((part) => {
      const start = bytes.indexOf(part);
      expect(start).toBeGreaterThanOrEqual(0);
      return fc.noBias(fc.integer({ min: start, max: start + part.length - 1 }));
    });
    const property = fc.asyncProperty(offsets, fc.integer({ min: 1, max: 255 }), async (at, mask) => {
      const changed = Buffer.from(bytes).fill(bytes[at] ^ mask, at, at + 1);
      const outcome = await (async () => verdict(changed))().catch((error) => {
        expect(error).toBeInstanceOf(FormatError);
      });
      expect(outcome).not.toBe('valid');
    });
    await fc.assert(property, { numRuns: Number(process.env.FC_RUNS ?? 20) });
  });
});
