// The terminal's CPU time for a whole passport: idgate, JMRTD and the cryptography alone. Run `npm run build` first; it
// needs a JDK and Maven. Each reader reads the same specimen chip, and is then timed on recordings of its own readings,
// with the same random numbers: so the chip is not timed, and every command is compared with the one that it answered.
import { ok } from 'node:assert';
import { randomBytes } from 'node:crypto';
import { TrustStore } from '#pki';
import { accessKeyFromMrz, inspectPassport, localChannel } from '#protocols';
import { createSpecimenPki, issuePassport } from '#specimens';
import { passportSetting } from './passport-setting.js';
import { FLOOR, compare, expectLead, expectNearFloor, inNode, startJmrtd } from './side-by-side.js';

const RECORDINGS = 10;

const at = new Date();
const pki = createSpecimenPki({ at });
const passport = issuePassport(pki, { portrait: { bytes: 20_000 } });
const { documentNumber, dateOfBirth, dateOfExpiry } = passport.fields;

async function record() {
  const [chip, draws, exchanges] = [passport.chip(), [], []];
  const channel = localChannel(async (command) => {
    exchanges.push([command, await chip.transmit(command)]);
    return exchanges.at(-1)[1];
  });
  const random = (length) => draws[draws.push(randomBytes(length)) - 1];
  const options = { accessKey: accessKeyFromMrz(passport.mrz), trust: new TrustStore(pki.trust()), at, random };
  ok((await inspectPassport(channel, options)).verdict === 'valid');
  return { draws, exchanges };
}

const samples = await Promise.all(Array.from({ length: RECORDINGS }, record));
const { node, java } = passportSetting(passport.files, documentNumber, at);
const setting = { ...node, samples, mrz: passport.mrz, csca: pki.csca.certificate, crl: pki.crl() };
const reading = { ...java, dateOfBirth, dateOfExpiry, recordings: RECORDINGS, keepsSigners: true };

const ratio = await compare(
  `A passport read: PACE and chip authentication on brainpoolP256r1, AES-128, ${samples[0].exchanges.length} short APDUs`,
  [
    inNode('read', FLOOR, setting, 500),
    inNode('read', 'idgate', setting, 25_000),
    startJmrtd(() => passport.chip())('JMRTD', { reading }, 20_000),
  ],
  { rounds: 21 },
);
expectLead(ratio('JMRTD', 'idgate'), 'JMRTD', 2);
expectNearFloor(ratio('idgate', FLOOR), 2);
