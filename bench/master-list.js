// Loads the German master list with idgate and with pkijs. Run `npm run build` first; it needs the corpus. idgate also
// verifies the list, indexes it and finds a signer's CSCA in it. pkijs only parses: it cannot verify brainpool.
import { compare, corpusFile, expectLead, inNode } from './side-by-side.js';

const setting = {
  at: new Date('2026-12-21'),
  list: corpusFile('icao/masterlist/DE_ML_2026-05-28-08-28-45.ml'),
  root: corpusFile('icao/masterlist/DE_ROOT_CA_CSCA07.cer'),
  sod: corpusFile('icao/real/de.sod.bin'),
  count: 588,
};

const ratio = await compare(
  `The German master list: ${setting.list.length} bytes, ${setting.count} certificates`,
  [inNode('master-list', 'idgate', setting, 3000), inNode('master-list', 'pkijs', setting, 4000)],
  { rounds: 11 },
);
expectLead(ratio('pkijs', 'idgate'), 'pkijs', 5);
