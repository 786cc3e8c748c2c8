// Specimen chip ⇄ vpcd ⇄ pcscd ⇄ driver ⇄ agent ⇄ gateway, with the built command.
import { expect, it } from '@jest/globals';
import { isIsolated, runIsolated } from './pcsc-rig.js';

if (isIsolated()) {
  await import('./pcsc-suite.js');
} else {
  it('passes the suite against a real pcscd, in namespaces of its own', async () => {
    const report = await runIsolated('test/drivers/pcsc.test.ts');
    process.stderr.write(report);
    expect(report).toMatch(/^Tests: +(\d\d) passed, \1 total$/m);
  }, 300_000);
}
