// Signature cards through the API and the commands.
import { randomBytes } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { createApiKey } from '#gateway';
import { scenario, startCardRig, trustOf } from '../support/card-rig.js';
import { launch } from '../support/command.js';

const PIN = '123456';
let rig;

beforeAll(async () => void (rig = await startCardRig()));
afterAll(() => rig.stop());

it('shows the display message before a PIN is taken, even one given in advance, and only to those who may see it', async () => {
  const name = 'signature-customer-terminal';
  const { session } = await rig.begin(name, { ...scenario(name).session, pin: '918273' });
  expect(session.needs).toMatchObject({ secret: 'pin', cause: 'required', displayMessage: 'SEEIGEL1' });
  const { token } = await createApiKey(rig.stores, 'watcher', { scopes: ['sessions'] });
  expect((await rig.call(`/v1/sessions/${session.id}`, undefined, { token })).needs).not.toHaveProperty(
    'displayMessage',
  );
  expect((await rig.answer(session, PIN)).result).toMatchObject({ kind: 'signature-card', verdict: 'valid' });
  expect(JSON.stringify([await rig.audited('session.ended'), rig.logs])).not.toContain('SEEIGEL1');
});

it('signs more than a session takes, and verifies that signature over that data alone', async () => {
  const data = randomBytes(200_000).toString('base64');
  const body = { readerId: 'gate-1', signature: { action: 'sign', data, customerTerminal: false }, pin: PIN };
  rig.reader.remove();
  expect((await rig.call('/v1/sessions', body)).status).toBe(413);
  const { id } = await rig.call('/v1/signatures', body);
  await rig.reader.present(scenario('signature-genuine').present().chip);
  const { cms: signature } = (await rig.call(`/v1/sessions/${id}`)).result.data.signature;
  const verify = (signed) => rig.call('/v1/verifications/signature', { data: signed, signature });
  expect([(await verify(data)).verdict, (await verify('')).verdict]).toEqual(['valid', 'invalid']);
  expect((await rig.call('/v1/verifications/signature', { data, signature: signature.slice(0, 400) })).status).toBe(
    422,
  );
});

it('names a signature card at a reader that expects a passport', async () => {
  const { resultId } = await rig.reader.present(scenario('signature-genuine').present().chip);
  const { result } = await rig.call(`/v1/sessions/${resultId}`);
  expect(result).toMatchObject({ kind: 'signature-card', reason: 'wrong-document' });
});

async function card(name, args, typed = '') {
  rig.reader.remove();
  const command = launch(['card', ...args, '--reader', 'gate-1', '--profile', 'sigg-1998'], {
    IDGATE_API_URL: rig.gateway.url,
    IDGATE_API_KEY: rig.token,
  });
  command.child.stdin.end(typed);
  await command.waitFor(/idgate: /);
  void rig.reader.present(scenario(name).present().chip);
  return command.ended;
}

it('takes a card without mutual authentication only when told to', async () => {
  const statusOf = async (...flags) => (await card('signature-genuine', ['pin', 'status', ...flags])).status;
  expect([await statusOf(), await statusOf('--no-customer-terminal')]).toEqual([3, 0]);
});

it('signs a file with the command, which another verifies, and leaves no file when nothing was signed', async () => {
  const name = 'signature-customer-terminal';
  const [file, out, root] = ['contract.txt', 'contract.sig', 'root.cer'].map((each) => join(rig.folder, each));
  writeFileSync(file, 'Agreed.');
  writeFileSync(root, trustOf(name).anchors[0].certificate.raw);
  expect([(await card(name, ['sign', file, '--out', out])).status, existsSync(out)]).toEqual([3, false]);
  const signed = await card(name, ['sign', file, '--out', out], PIN);
  expect([signed.status, signed.stderr]).toEqual([0, expect.stringMatching(/SEEIGEL1[^]*PIN/)]);

  const verify = (...flags) => launch(['verify', 'signature', file, out, '--trust', root, ...flags]).ended;
  const [old, strict] = await Promise.all([verify('--profile', 'sigg-1998'), verify()]);
  expect([old.status, strict.status]).toEqual([0, 3]);
  expect(strict.stdout).toContain('algorithm-not-allowed');
});
