// Reads and verifies a passport with `idgate/protocols`. For a real one, give `localChannel` your reader's transmit.
import { randomBytes } from 'node:crypto';
import { TrustStore } from 'idgate/pki';
import { type Result, accessKeyFromMrz, inspectPassport, localChannel } from 'idgate/protocols';
import { createSpecimenPki, issuePassport } from 'idgate/specimens';

const state = createSpecimenPki();
const passport = issuePassport(state);

const result: Result = await inspectPassport(localChannel(passport.chip().transmit), {
  accessKey: accessKeyFromMrz(passport.mrz),
  trust: new TrustStore(state.trust()),
  at: new Date(),
  random: randomBytes,
});

for (const { id, status } of result.checks) {
  console.log(status.padEnd(14), id);
}
console.log(result.verdict);
