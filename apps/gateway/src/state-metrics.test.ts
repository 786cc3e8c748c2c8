import { expect, it } from '@jest/globals';
import { Health } from './health.js';
import { stateMetrics } from './state-metrics.js';

const down = () => Promise.reject(new Error('down'));
const trust = () => ({ snapshot: 7, material: { anchors: [{}, {}] } });

it('names what is failing, and gives no count of readers that it cannot look up', async () => {
  const health = new Health({ 'the audit log': down, 'the bus': () => Promise.resolve() });
  health.phase = 'running';
  expect((await stateMetrics({ health, readers: { list: down } }, trust)()).match(/^\w.*/gm)).toEqual([
    'idgate_ready 0',
    'idgate_dependency_up{dependency="audit-log"} 0',
    'idgate_dependency_up{dependency="bus"} 1',
    'idgate_gateway_trust_snapshot 7',
    'idgate_gateway_trust_anchors 2',
  ]);
});

it('asks the store once for a burst of scrapes', async () => {
  let asked = 0;
  const list = async () => (asked++, [{ state: 'idle' }, { state: 'offline' }, { state: 'idle' }]);
  const scrape = stateMetrics({ health: new Health({}), readers: { list } }, trust);
  const texts = [...(await Promise.all([scrape(), scrape()])), await scrape()];
  expect(texts.filter((text) => text.includes('idgate_readers{state="idle"} 2\n'))).toHaveLength(3);
  expect(asked).toBe(1);
});
