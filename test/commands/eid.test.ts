import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { scenario, startCardRig } from '../support/card-rig.js';
import { launch } from '../support/command.js';

const [PIN, WRONG] = ['123456', '918273'];
let rig;

beforeAll(async () => void (rig = await startCardRig()));
afterAll(() => rig.stop());

describe('idgate eid', () => {
  async function run(args, typed, env = {}) {
    rig.reader.remove();
    const { chip } = scenario('eid-genuine').present();
    const settings = { IDGATE_API_URL: rig.gateway.url, IDGATE_API_KEY: rig.token, ...env };
    const command = launch(['eid', ...args, '--reader', 'gate-1'], settings);
    command.child.stdin.end(typed);
    await command.waitFor(/idgate: /);
    void rig.reader.present(chip);
    return { chip, ...(await command.ended) };
  }

  it('reads a card with the PIN from standard input, as Windows writes it', async () => {
    const { status, stdout, stderr } = await run(['read', '--minimum-age', '18'], `\uFEFF${WRONG}\r\n${PIN} \r\n`);
    expect([status, stdout]).toEqual([0, expect.stringMatching(/^VALID[^]*fulfilled +yes/)]);
    expect(stderr).toMatch(/tries left: 3[^]*That was wrong[^]*tries left: 2/);
    expect(stdout + stderr).not.toContain(PIN);
  });

  it('changes the PIN, and does not try the new one after a wrong old one', async () => {
    expect((await run(['pin', 'change'], `${PIN}\n654321\n`)).status).toBe(0);
    const { status, chip } = await run(['pin', 'change'], `${WRONG}\n654321\n`);
    expect([status, chip.pinAttempts]).toEqual([3, 1]);
  });

  it('sends no PIN over plain HTTP to another machine', async () => {
    const { status, stderr } = await run(['read'], PIN, { IDGATE_API_URL: 'http://gateway.invalid' });
    expect([status, stderr]).toEqual([2, expect.stringContaining('only over https')]);
  });
});
