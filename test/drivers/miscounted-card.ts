import { issuePassport } from '#specimens';
import { encodeDg1 } from '../../libs/specimens/src/passport/data-groups.js';

/** Its optional data has a B, and the composite check digit that an 8 would give, on the page and in the chip. */
export function miscountedCard(pki) {
  const issue = (optionalData: string, more = {}) =>
    issuePassport(pki, { mrz: { format: 'TD1', documentNumber: 'X23456792', optionalData }, ...more });
  const lines = issue('X8').mrz.replace('X8', 'XB').split('\n');
  return { card: issue('XB', { dataGroups: { 1: encodeDg1(lines) } }), zone: lines.join('\n') };
}
