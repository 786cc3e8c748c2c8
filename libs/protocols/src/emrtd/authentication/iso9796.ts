export { checkRepresentative, verifyIso9796 } from '../../iso7816/iso9796.js';
