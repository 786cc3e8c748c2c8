// The plan lists its cases in chapter 5. Their single steps are in XML files, which these rows were not made from.
import type { Plan } from '../plan.js';
import { chipAuthentication } from './chip-authentication.js';
import { eidApplication } from './eid-application.js';
import { otherUnits } from './other-units.js';
import { pace } from './pace.js';
import { certificates, terminalAuthentication } from './terminal-authentication.js';
import { terminalFiles } from './terminals.js';

export const eacTerminals: Plan = {
  name: 'BSI TR-03105 part 5.3, version 2.0',
  units: [pace, terminalAuthentication, certificates, chipAuthentication, eidApplication, ...otherUnits],
  terminalFiles,
};
