// Runs beside the fuzzer, in a thread. It saves the input that hangs or fills the memory, and ends the process.
import { writeFileSync, writeSync } from 'node:fs';
import { workerData } from 'node:worker_threads';

const MAX_CPU_MICROSECONDS = 10e6;
const MAX_MEMORY_BYTES = 1.5 * 2 ** 30;

const { progress, current, file } = workerData;
let [runs, since] = [0, process.cpuUsage()];

setInterval(() => {
  if (progress[0] !== runs) [runs, since] = [progress[0], process.cpuUsage()];
  const hangs = process.cpuUsage(since).user > MAX_CPU_MICROSECONDS;
  if (hangs || process.memoryUsage.rss() > MAX_MEMORY_BYTES) {
    writeFileSync(file, current.subarray(0, progress[1]));
    writeSync(1, `${file}\n  ${hangs ? 'hangs' : 'fills the memory'}\n`);
    process.kill(process.pid, 'SIGKILL');
  }
}, 250);
