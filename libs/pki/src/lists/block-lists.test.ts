import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import {
  FormatError,
  IdSet,
  TrustStore,
  admitTrust,
  der,
  describeTrustObject,
  fromHex,
  loadTrust,
  parseCertificate,
  parseSignedData,
  readTrustFile,
  trustMaterialOf,
} from '#pki';
import { issueBlockList, issueBlockListSigner, signCms, specimenBlockLists } from '#specimens';
import { BLOCK_LIST_OID, parseBlockList } from './formats/block-list.js';
import {
  NOW,
  OTHER_SECTOR,
  SECTOR,
  card,
  complete,
  deltas,
  hoursFromNow,
  provider,
  revokedIn,
} from './testing/block-lists.js';
import { authority } from './testing/builders.js';

const pins = [parseCertificate(provider.certificate)];

function admit(files, policy = {}) {
  const { items, problems } = admitTrust(readTrustFile(Buffer.concat(files)), {
    at: NOW,
    vouched: 'nothing',
    pins,
    ...policy,
  });
  const trust = new TrustStore(trustMaterialOf([['test', items]]));
  const refusals = [...new Set(problems.flatMap(({ code, refused }) => (refused ? [code] : [])))];
  return { trust, refusals, blockLists: trust.material.blockLists, revoked: revokedIn(trust) };
}

describe('a set of ids', () => {
  const ids = fc
    .array(fc.uint8Array({ minLength: 1, maxLength: 2, max: 15 }), { size: 'large' })
    .map((all) => all.map((id) => Buffer.from(id)));

  it('agrees with a Set, after a delta and after being stored', () => {
    fc.assert(
      fc.property(ids, ids, ids, (base, removed, added) => {
        const want = new Set(base.map(String));
        for (const id of removed) want.delete(String(id));
        for (const id of added) want.add(String(id));
        const set = new IdSet(IdSet.of(base).without(IdSet.of(removed)).union(IdSet.of(added)).bytes);
        expect(set.size).toBe(want.size);
        expect([...base, ...removed, ...added].filter((id) => set.has(id) !== want.has(String(id)))).toEqual([]);
      }),
      { numRuns: 30 },
    );
  });

  it('is stored as the first 12 bytes of each SHA-256, sorted', () => {
    // FIPS 180-2 B.1, and the digest of the empty string.
    const { bytes } = IdSet.of([Buffer.alloc(0), Buffer.from('abc'), Buffer.from('abc')]);
    expect(bytes).toEqual(fromHex('ba7816bf8f01cfea414140de e3b0c44298fc1c149afbf4c8'));
  });
});

describe('the status of a card', () => {
  const trust = new TrustStore({
    anchors: [],
    blockLists: specimenBlockLists({ at: NOW, sectors: [{ id: SECTOR, revoked: [card(1)] }] }),
  });

  it.each([
    ['listed', { id: SECTOR }, 1, 0],
    ['listed', { keyHashes: [OTHER_SECTOR, SECTOR] }, 1, 10_000],
    ['not-listed', { keyHashes: [SECTOR] }, 2, 48],
    ['stale', { id: SECTOR }, 2, 48.001],
    ['not-listed', { id: SECTOR }, 2, -24],
    ['stale', { id: SECTOR }, 2, -24.001],
    ['stale', { id: SECTOR }, 2, NaN],
    ['no-list', { id: OTHER_SECTOR }, 2, 0],
    ['no-list', { keyHashes: [OTHER_SECTOR, SECTOR.subarray(0, 20)] }, 1, 0],
    ['no-list', {}, 2, 0],
  ])('is %s (row %#)', (want, sector, number, hours) => {
    expect(trust.blockListStatus(sector, card(number), hoursFromNow(hours))).toBe(want);
  });

  it('is never cleared by a list without a signing time', () => {
    const { trust: undated, revoked } = admit([complete(1, [1], { signingTime: null })]);
    expect([revoked, undated.blockListStatus({ id: SECTOR }, card(2), NOW)]).toEqual([[1], 'stale']);
  });

  it("is listed if one source's stale list has it, and another's current one does not", () => {
    const files = [complete(1, [1], { at: hoursFromNow(-100) }), complete(2, [2])].map((bytes) => ({
      name: 'list',
      bytes,
    }));
    expect(revokedIn(loadTrust(files, NOW).trust)).toEqual([1, 2]);
  });
});

describe('a complete list', () => {
  const root = authority('Provider root', NOW);
  const underRoot = { pins: [parseCertificate(root.certificate)] };
  const issued = (options) => ({ signer: issueBlockListSigner(NOW, options, root) });

  it.each([
    ['of version 1', { version: 1 }, {}],
    ['with its count', { count: 2 }, {}],
    ['in BER', { indefiniteLengths: true }, {}],
    ["without its signer's certificate", { certificates: [] }, {}],
    ['under a fingerprint', {}, { pins: [pins[0].fingerprint] }],
    ['whose signer the pin has issued', issued(), underRoot],
  ])('counts %s', (_, options, policy) => {
    expect(admit([complete(1, [1, 2], options)], policy)).toMatchObject({ refusals: [], revoked: [1, 2] });
  });

  it.each([
    ['bad-signature', { fault: 'signature' }, { vouched: 'everything' }],
    ['bad-signature', { fault: 'message-digest' }, {}],
    ['bad-signature', { signedAttributes: false }, {}],
    ['untrusted-signer', { signer: issueBlockListSigner(NOW) }, {}],
    [
      'untrusted-signer',
      issued(),
      { pins: [], trusted: { anchors: [{ certificate: underRoot.pins[0], purpose: 'csca' }] } },
    ],
    ['untrusted-signer', issued({ extendedKeyUsage: ['1.3.6.1.5.5.7.3.1'] }), underRoot],
    ['untrusted-signer', issued({ notAfter: hoursFromNow(-1) }), underRoot],
    ['untrusted-signer', {}, { trusted: { anchors: [], distrusted: [pins[0].keyFingerprint] } }],
    ['future-dated', { at: hoursFromNow(25) }, {}],
    ['wrong-count', { count: 3 }, {}],
    ['empty', { sectors: [] }, {}],
  ])('is refused as %s (row %#)', (code, options, policy) => {
    expect(admit([complete(1, [1, 2], options)], policy)).toMatchObject({ refusals: [code], blockLists: [] });
  });

  it("does not make its provider's CA an anchor", () => {
    const cscaLike = authority('Provider root', NOW, { key: { type: 'ec', curve: 'P-256' } });
    const list = complete(1, [1], { signer: issueBlockListSigner(NOW, {}, cscaLike) });
    const anchorsOf = (...files) => admit(files, { vouched: 'everything' }).trust.material.anchors.length;
    expect([anchorsOf(cscaLike.certificate), anchorsOf(cscaLike.certificate, list)]).toEqual([1, 0]);
  });

  it.each([
    [/version 3/, { version: 3 }],
    [/the id of the delta's base/, { type: 'added', version: 1 }],
    [/number of entries/, { type: 'added', baseId: Buffer.of(1) }],
    [/a sector twice/, { sectors: [SECTOR, SECTOR].map((id) => ({ id, revoked: [] })) }],
    [/entry 2 of a sector/, { sectors: [{ id: SECTOR, revoked: [card(1), Buffer.alloc(0)] }] }],
    [/id is empty/, { listId: Buffer.alloc(0) }],
  ])('cannot be read: %s', (message, options) => {
    expect(() => readTrustFile(complete(1, [1], options))).toThrow(message);
  });

  it('is not of a type that we do not know', () => {
    const content = der.sequence(der.integer(0), der.integer(3), der.octets(Buffer.of(1)), der.sequence());
    expect(() => readTrustFile(signCms(provider, BLOCK_LIST_OID, content))).toThrow(/not of the type/);
  });

  it('gives a FormatError or all its entries, whichever byte is changed', () => {
    const signedData = parseSignedData(complete(1, [1, 2], { count: 2 }));
    const change = fc.tuple(fc.nat(signedData.content.length - 1), fc.nat(255));
    fc.assert(
      fc.property(change, ([at, byte]) => {
        const content = Buffer.from(signedData.content).fill(byte, at, at + 1);
        try {
          return [...parseBlockList({ ...signedData, content }).sectors.values()].every(
            (ids) => [...ids].length === ids.length,
          );
        } catch (error) {
          return error instanceof FormatError;
        }
      }),
    );
  });

  it('is described without its entries', () => {
    expect(describeTrustObject(deltas(1, 2, [[3], []], { count: 3 })[0])).toMatchObject({
      ...{
        type: 'block-list',
        signature: 'valid',
        version: 2,
        part: 'added',
        listId: '02',
        baseId: '01',
        finalEntries: 3,
      },
      sectors: [{ sectorId: 'A1'.repeat(32), entries: 1 }],
    });
  });
});

describe('a held list', () => {
  const base = complete(2, [1, 2]);
  const { blockLists } = admit([base]);
  const change = [[3, 4], [1]];
  const [v1, v2] = [deltas(2, 3, change), deltas(2, 3, change, { count: 3 })];
  const elsewhere = deltas(2, 3, [[], []], { sector: OTHER_SECTOR });

  it.each([
    ['deltas of version 1', v1, [2, 3, 4]],
    ['deltas of version 2, in any order', v2.toReversed(), [2, 3, 4]],
    ['two pairs beside its base', [...deltas(3, 4, [[5], [2]]), base, ...v2], [3, 4, 5]],
    ['an added list alone whose count holds', deltas(2, 3, [[3], []], { count: 3 }).slice(0, 1), [1, 2, 3]],
    ['a card that is both added and removed', deltas(2, 3, [[1], [1]]), [1, 2]],
    ['deltas signed before their base was', deltas(2, 3, change, { at: hoursFromNow(-2) }), [2, 3, 4]],
    ['a later complete list, beside deltas that fail', [complete(3, [9]), ...deltas(2, 3, change, { count: 7 })], [9]],
    ['the latest of several complete lists', [complete(4, [8]), complete(5, [9]), complete(1, [7])], [9]],
  ])('follows %s', (_, files, revoked) => {
    expect(admit(files, { blockLists })).toMatchObject({ refusals: [], revoked });
  });

  it.each([
    ['wrong-base', deltas(3, 4, change)],
    ['wrong-count', deltas(2, 3, change, { count: 4 })],
    ['wrong-count', [v2[0]]],
    ['wrong-count', [v2[1]]],
    ['wrong-count', [v2[0], deltas(2, 3, change, { count: 4 })[1]]],
    ['incomplete-delta', [v1[0]]],
    ['incomplete-delta', [v1[1], elsewhere[0]]],
    ['wrong-base', elsewhere],
    ['bad-signature', [v2[0], deltas(2, 3, change, { count: 3, fault: 'signature' })[1]]],
    ['older', [complete(1, [])]],
    ['older', [complete(3, [], { signingTime: null })]],
  ])('is not replaced after %s (row %#)', (code, files) => {
    expect(admit(files, { blockLists })).toMatchObject({ refusals: expect.arrayContaining([code]), blockLists: [] });
  });

  it('does not go back to a list that it has passed, even one that is signed anew', () => {
    const held = { blockLists: admit(v2, { blockLists }).blockLists };
    expect(admit([complete(2, [1, 2], { at: NOW })], held)).toMatchObject({ refusals: ['older'], blockLists: [] });
    expect(admit(deltas(3, 2, [[1], [3, 4]], { at: NOW }), held)).toMatchObject({
      refusals: ['older'],
      blockLists: [],
    });
    expect(admit([base, ...v2], held)).toMatchObject({ refusals: [], revoked: [2, 3, 4] });
  });

  it('is current for longer once it is signed anew', () => {
    const [list] = admit([complete(2, [1, 2], { at: NOW })], { blockLists, maxAgeMs: 3_600_000 }).blockLists;
    expect(list.staleAt).toEqual(hoursFromNow(1));
  });

  it('keeps its sectors apart', () => {
    const sectors = [SECTOR, OTHER_SECTOR].map((id, index) => ({ id, revoked: [card(index + 1)] }));
    const { trust } = admit([issueBlockList({ signer: provider, sectors }), ...deltas(1, 2, [[3], []])]);
    expect([revokedIn(trust), revokedIn(trust, OTHER_SECTOR)]).toEqual([[1, 3], [2]]);
  });
});
