// Passive authentication of BSI's two reference passports, with DG1, DG2 and DG14 decoded: idgate, JMRTD and the
// cryptography alone. Run `npm run build` first; it needs the corpus, a JDK and Maven. Their CSCAs are not published,
// so no contender verifies a chain.
import { passportSetting } from './passport-setting.js';
import { FLOOR, compare, corpusFile, expectLead, expectNearFloor, inNode, startJmrtd } from './side-by-side.js';

const PASSPORTS = [
  { name: 'bsi-2013', signer: 'RSA-2048 with PSS', at: new Date('2014-06-01'), floorTarget: 2 },
  { name: 'bsi-2008', signer: 'ECDSA on brainpoolP224r1', at: new Date('2008-06-01'), floorTarget: 1.5 },
];

for (const { name, signer, at, floorTarget } of PASSPORTS) {
  const file = (part) => corpusFile(`icao/specimens/${name}/${part}.bin`);
  const dataGroups = new Map([1, 2, 14].map((number) => [number, file(`Datagroup${number}`)]));
  const { node, java } = passportSetting({ sod: file('EF_SOD'), dataGroups }, 'C11T002JM', at);
  const inJmrtd = startJmrtd();
  const ratio = await compare(`Passive authentication of ${name}: ${signer}`, [
    inNode('passive', FLOOR, node, 300),
    inNode('passive', 'idgate', node, 14_000),
    inNode('passive', 'idgate, new signer', node, 8000),
    inJmrtd('JMRTD', { passive: { ...java, keepsSigners: true } }, 8000),
    inJmrtd('JMRTD, new signer', { passive: java }, 1000),
  ]);
  expectLead(ratio('JMRTD', 'idgate'), 'JMRTD', 3);
  expectNearFloor(ratio('idgate', FLOOR), floorTarget);
}
