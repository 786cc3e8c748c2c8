// A gateway with the API, the specimen terminals' keys, and two virtual readers.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createApiKey } from '#gateway';
import { importTerminalFiles } from '#gateway/terminals';
import { TrustStore, joinTrustMaterial } from '#pki';
import { cardScenarioSets } from '#specimens';
import { pki, startRig } from '../../apps/gateway/src/testing/rig.js';
import { request } from './deployment.js';

const sets = cardScenarioSets(new Date());
export const scenario = (name) => sets.flatMap(({ scenarios }) => scenarios).find((each) => each.name === name);
export const trustOf = (name) => sets.find(({ scenarios }) => scenarios.includes(scenario(name))).trust;

export async function startCardRig(env = {}, options = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
  const keys = { IDGATE_TERMINAL_DIR: join(folder, 'terminals') };
  for (const { terminalFiles, signatureTerminal } of sets) {
    if (terminalFiles) {
      await importTerminalFiles(keys.IDGATE_TERMINAL_DIR, terminalFiles);
    }
    if (signatureTerminal) {
      writeFileSync((keys.IDGATE_SIGNATURE_TERMINAL_FILE = join(folder, 'terminal.json')), signatureTerminal);
    }
  }
  const trust = new TrustStore(joinTrustMaterial(pki.trust(), ...sets.map((set) => set.trust)));
  const rig = await startRig(
    { IDGATE_HTTP_PORT: '0', ...keys, ...env },
    { http: true, trust: () => trust, ...options },
  );
  const { token: key } = await createApiKey(rig.stores, 'test');

  /** Gives the answer's JSON, with its status. */
  async function call(path, body, { url = rig.gateway.url, token = key } = {}) {
    const init = body && { method: 'POST', body: JSON.stringify(body) };
    const response = await request({ url, token }, path, init);
    return { ...(await response.json()), status: response.status };
  }

  return {
    ...rig,
    folder,
    token: key,
    call,
    /** Arms gate-1 as the scenario says, presents its card, and waits for the first question or the end. */
    async begin(name, body = scenario(name).session, chip = undefined) {
      const presented = scenario(name).present();
      rig.reader.remove();
      const armed = await call('/v1/sessions', { readerId: 'gate-1', ...body });
      const shown = rig.reader.present(chip ?? presented.chip, presented.scan);
      return { chip: chip ?? presented.chip, shown, session: await call(`/v1/sessions/${armed.id}?wait=60`) };
    },
    answer: ({ id, needs }, value, as) => call(`/v1/sessions/${id}/secret?wait=60`, { id: needs.id, value }, as),
    async stop() {
      await rig.stop();
      rmSync(folder, { recursive: true });
    },
  };
}
