import { expect, it } from '@jest/globals';
import { Trace } from './trace.js';

it.each([
  ['00200081', 'Lc=0 Le=0'],
  ['00b0000000', 'Lc=0 Le=256'],
  ['002200810299aa', 'Lc=2 Le=0'],
  ['008800000299aa08', 'Lc=2 Le=8'],
  ['00b00000000000', 'Lc=0 Le=65536 extended'],
  ['002a00be00000299aa', 'Lc=2 Le=0 extended'],
  ['0088000000000299aa0400', 'Lc=2 Le=1024 extended'],
])('traces %s with its lengths and none of its data', async (apdu, lengths) => {
  const trace = new Trace();
  await trace.around(() => Buffer.from('bbccdd6282', 'hex'))(Buffer.from(apdu, 'hex'));
  const line = trace.toString().trim().split('\n').at(-1)!;
  expect(line.trim().split(/ +/).slice(0, -2).join(' ')).toBe(
    `${apdu.slice(0, 8).toUpperCase()} ${lengths} 6282 3 bytes`,
  );
});
