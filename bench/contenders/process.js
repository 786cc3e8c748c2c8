// Runs one contender. Each is a function of the setting, and gives a function that does the job on one sample and
// throws unless the answer is right. The first order has it do that once; the later ones, for some time.
let run;
let samples;
let position = 0;

function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** The clock is read ever less often, because that costs a microsecond too. */
async function repeat(leastMs) {
  const start = cpuMs();
  let count = 0;
  let spentMs;
  do {
    for (const end = Math.ceil(1 + count * 1.1); count < end; count++) {
      const pending = run(samples[position++ % samples.length]);
      if (pending) await pending;
    }
    spentMs = cpuMs() - start;
  } while (spentMs < leastMs);
  return spentMs / count;
}

process.on('message', async ({ job, name, setting, leastMs = 0 }) => {
  if (job) {
    const { CONTENDERS } = await import(`./${job}.js`);
    run = await CONTENDERS[name](setting);
    samples = setting.samples ?? [undefined];
  }
  process.send(await repeat(leastMs));
});
