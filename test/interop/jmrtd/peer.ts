// Starts the JMRTD reader, and relays its commands to a specimen chip.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import type { PassportChip } from '#specimens';
import { buildJmrtd } from './build.js';

export function startJmrtd() {
  const classPath = buildJmrtd();
  const options = [
    '-XX:TieredStopAtLevel=1',
    '-Dfile.encoding=UTF-8',
    '-Dstdout.encoding=UTF-8',
    '-Djava.awt.headless=true',
  ];
  const java = spawn('java', [...options, '-cp', classPath, 'Peer'], { stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface({ input: java.stdout })[Symbol.asyncIterator]();
  const ended = once(java, 'close');

  return {
    /** Has JMRTD read the chip, and returns its report. The job is `Inspection.Job`. */
    async inspect(chip: PassportChip, job: object) {
      java.stdin.write(`${JSON.stringify(job)}\n`);
      for (;;) {
        const { done, value: line } = await lines.next();
        if (done) throw new Error('JMRTD ended in the middle of a reading');
        if (line.startsWith('REPORT ')) return JSON.parse(line.slice('REPORT '.length));
        if (line.startsWith('APDU ')) {
          const answer = await chip.transmit(Buffer.from(line.slice('APDU '.length), 'hex'));
          java.stdin.write(`${answer.toString('hex')}\n`);
        }
      }
    },
    async stop() {
      java.kill();
      await ended;
    },
  };
}
