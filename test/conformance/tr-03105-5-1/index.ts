// BSI TR-03105 part 5.1, version 1.5: the test plan for inspection systems. See docs/test-plan.md.
import type { Plan } from '../plan.js';
import { basicAccess, reading, selection } from './iso7816-a-c.js';
import { activeAuthentication, chipAuthentication } from './iso7816-d-f.js';
import { terminalAuthentication } from './iso7816-e.js';
import { pace } from './iso7816-g.js';
import { dsaKeys } from './issuers.js';
import { com, dg1 } from './lds-a-b.js';
import { dg2, dg3, dg4 } from './lds-c-e.js';
import { atrInfo, cardSecurity, cvca, dg14, dg15 } from './lds-f-k.js';
import { sod } from './lds-h.js';
import { terminalFiles } from './terminals.js';

const PROTOCOLS = [
  selection,
  basicAccess,
  reading,
  chipAuthentication,
  terminalAuthentication,
  activeAuthentication,
  pace,
];
const FILES = [com, dg1, dg2, dg3, dg4, dg14, cvca, sod, dg15, cardSecurity, atrInfo];

export const inspectionSystems: Plan = {
  name: 'BSI TR-03105 part 5.1, version 1.5',
  units: [...PROTOCOLS, ...FILES],
  terminalFiles() {
    void dsaKeys();
    return terminalFiles();
  },
};
