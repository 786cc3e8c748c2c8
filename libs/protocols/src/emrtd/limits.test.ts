import { expect, it } from '@jest/globals';
import { HASH_OIDS, der } from '#pki';
import { createSpecimenPki, signCms } from '#specimens';
import { paceOptions } from './access/pace-options.js';
import { decodeSod } from './lds/sod.js';
import { parseSecurityInfos } from './security-infos/parse.js';

const paceInfo = (version) => der.sequence(der.oid('0.4.0.127.0.7.2.2.4.2.2'), der.integer(version), der.integer(13));
const infos = (count, version = 2) => parseSecurityInfos(der.set(...Array(count).fill(paceInfo(version))));

it('tries four variants of PACE at most, and only of version 2 (§9.2.1)', () => {
  const counts = [infos(128), infos(1, 1)].map((offered) => paceOptions(offered, { extendedLength: true }).length);
  expect(counts).toEqual([4, 0]);
});

it('refuses more than 128 SecurityInfos', () => {
  expect(() => infos(129)).toThrow('more than 128 entries');
});

it('refuses more than 64 hashes in EF.SOD', () => {
  const list = Array(65).fill(der.sequence(der.integer(1), der.octets(Buffer.alloc(32))));
  const content = der.sequence(der.integer(0), der.sequence(der.oid(HASH_OIDS.sha256)), der.sequence(...list));
  expect(() => decodeSod(signCms(createSpecimenPki().signer, '2.23.136.1.1.1', content))).toThrow('more than 64');
});
