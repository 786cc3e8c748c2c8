import { execFileSync } from 'node:child_process';
import { describe, expect, it } from '@jest/globals';
import { TrustStore, admitTrust, describeTrustObject, parseCertificate, readTrustFile, trustMaterialOf } from '#pki';
import { loadTrustFiles } from '../../apps/cli/src/trust-files.js';
import { corpusFile, corpusPath } from '../support/corpus.js';

const AT = new Date('2025-02-19T14:00:00Z');
const [BASE, NEXT] = ['017FDB579C98', '017FDB579CEA'];
const pins = [parseCertificate(corpusFile('eid/lists/blacklist-signer.der'))];

describe.each([1, 2])('the block lists of version %i', (version) => {
  const nameOf = (part) => `eid/lists/blacklist-v${version}-${part}.p7`;
  const bytesOf = (...parts) => Buffer.concat(parts.map((part) => corpusFile(nameOf(part))));
  const admit = (bytes, policy) => admitTrust(readTrustFile(bytes), { at: AT, vouched: 'nothing', pins, ...policy });
  const materialOf = ({ items }) => trustMaterialOf([['corpus', items]]);
  const refusals = ({ problems }) => [...new Set(problems.flatMap(({ code, refused }) => (refused ? [code] : [])))];
  const { blockLists } = materialOf(admit(bytesOf('complete')));

  /** `[sector id, revocation id]` in hex, as OpenSSL reads them. */
  function entriesOf(part) {
    const input = execFileSync('openssl', ['cms', '-verify', '-noverify', '-inform', 'der'], {
      input: bytesOf(part),
      stdio: 'pipe',
    });
    const dump = execFileSync('openssl', ['asn1parse', '-inform', 'der'], { input, encoding: 'utf8' });
    let sector;
    return [...dump.matchAll(/d=([34]).*OCTET STRING.*:(\w+)/g)].flatMap(([, depth, hex]) => {
      sector = depth === '3' ? hex : sector;
      return depth === '4' ? [[sector, hex]] : [];
    });
  }

  it.each([
    ['complete', BASE, undefined, 30, 30],
    ['added', NEXT, BASE, 10, 35],
    ['removed', NEXT, BASE, 5, 35],
  ])('describes the %s list', (part, listId, baseId, entries, count) => {
    expect(describeTrustObject(bytesOf(part))).toMatchObject({
      ...{ type: 'block-list', signature: 'valid', version, part, listId, baseId },
      finalEntries: version === 2 ? count : undefined,
      sectors: [{ entries }, { entries }],
    });
  });

  it('leaves the 35 ids of each sector that OpenSSL finds', () => {
    const admission = admit(bytesOf('added', 'removed'), { blockLists, maxAgeMs: 7 * 86_400_000 });
    const trust = new TrustStore(materialOf(admission));
    expect([admission.problems, trust.material.blockLists.map(({ listId, ids }) => [listId, ids.size])]).toEqual([
      [],
      [
        [NEXT, 35],
        [NEXT, 35],
      ],
    ]);
    const removed = new Set(entriesOf('removed').map(String));
    const all = [...entriesOf('complete'), ...entriesOf('added')];
    const statusOf = (entry) => {
      const [id, revocationId] = entry.map((hex) => Buffer.from(hex, 'hex'));
      return trust.blockListStatus({ id }, revocationId, AT);
    };
    expect([all.length, removed.size]).toEqual([80, 10]);
    expect(all.map(statusOf)).toEqual(all.map((entry) => (removed.has(String(entry)) ? 'not-listed' : 'listed')));
    expect(statusOf(['00', all[0][1]])).toBe('no-list');
  });

  it('refuses half an update, deltas without their base, a rollback, a changed entry and another pin', () => {
    expect(refusals(admit(bytesOf('added'), { blockLists }))).toEqual([
      version === 1 ? 'incomplete-delta' : 'wrong-count',
    ]);
    expect(refusals(admit(bytesOf('added', 'removed')))).toEqual(['wrong-base']);
    const updated = materialOf(admit(bytesOf('complete', 'added', 'removed')));
    expect(refusals(admit(bytesOf('complete'), { blockLists: updated.blockLists }))).toEqual(['older']);
    const changed = bytesOf('complete');
    changed[changed.indexOf(entriesOf('complete')[0][1], 0, 'hex')] ^= 1;
    expect(refusals(admit(changed))).toEqual(['bad-signature']);
    const stranger = parseCertificate(corpusFile('eid/security/test-csca-2021.der'));
    expect(refusals(admit(bytesOf('complete'), { pins: [stranger] }))).toEqual(['untrusted-signer']);
  });

  it('are taken by --trust, file by file', async () => {
    const paths = ['added', 'complete', 'removed'].map((part) => corpusPath(nameOf(part)));
    const material = await loadTrustFiles(paths, { at: AT, warn: () => undefined });
    expect(material.blockLists.map(({ ids }) => ids.size)).toEqual([35, 35]);
  });
});
