import { expect, it } from '@jest/globals';
import { zoneBorneOut } from './repaired-scan.js';

const scan = { kind: 'mrz', text: 'I<UTO00<<B', unrepaired: 'I<UTOO0<<8' } as const;
const dg1 = (zone: string) => Buffer.from(`\x61\x0d\x5f\x1f\x0a${zone}\0\0`, 'latin1');

it.each(['I<UTO00<<B', 'I<UTOO0<<8', 'I<UTO00<<8'])('takes each repaired character either way: %s', (zone) => {
  expect(zoneBorneOut(scan, dg1(zone))).toBe(zone);
});

it.each([
  ['a confusion that was not repaired', scan, 'I<UTO0O<<B'],
  ['a third character in the place of a repair', scan, 'I<UTO00<<C'],
  ['a scan without repairs', { kind: 'mrz', text: scan.text }, scan.text],
  ['an unrepaired zone of another length', { ...scan, unrepaired: `${scan.unrepaired}<` }, scan.unrepaired],
])('settles nothing for %s', (_, given, zone) => {
  expect(zoneBorneOut(given, dg1(zone))).toBeUndefined();
});
