// What a lamp or a gate is told, from a station on a running agent.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { afterEach, describe, expect, it } from '@jest/globals';
import { silentLogger as logger } from '#runtime';
import { startGatewayEnd } from '../../../../libs/messaging/src/testing/linked.js';
import { until } from '../../../../libs/messaging/src/testing/until.js';
import { Hook } from '../drivers/hook/hook.js';
import { ReaderAgent, VirtualReader, planPart, virtualPart } from '../index.js';
import { parseReadersFile } from './readers-file.js';
import { Station } from './station.js';

const context = { readerId: 'gate-1', logger, folder: '.' };
const card = () => ({ transmit: () => Buffer.of(0x90, 0), reset: () => undefined });
const can = (text: string) => ({ kind: 'can', text }) as const;
const running: { stop(): Promise<void> }[] = [];

afterEach(() => Promise.all(running.splice(0).map((each) => each.stop())));

async function start(limits = {}) {
  const end = await startGatewayEnd();
  const [reader, told] = [new VirtualReader('gate-1'), [] as string[]];
  const slow: { until?: Promise<unknown> } = {};
  const hook = new Hook({ command: ['gate'], timeoutMs: 1 }, context, async ([, event]) => {
    told.push(event);
    await slow.until;
  });
  const parts = [
    { type: 'virtual', part: virtualPart(reader) },
    { type: 'hook', part: hook },
  ];
  const readers = [new Station({ id: 'gate-1', parts, nfcPhones: false, logger })];
  const agent = new ReaderAgent({ ...end, readers, limits: { outcomeMs: 1, restartPauseMs: 1, ...limits } });
  running.push(agent, end.gateway);
  await agent.start();
  const last = (event: string) => until(() => told.at(-1) === event);
  await last('ready');
  async function conclude(verdict: string) {
    const session = await end.nextSession();
    await session.exchange([{ apdu: Buffer.of(1) }]);
    await session.close({ resultId: 'r', verdict });
  }
  return { ...end, reader, agent, told, slow, last, conclude };
}

describe('a hook', () => {
  it('is told of a verdict once, and that a card which passes twice is the same', async () => {
    const { reader, agent, told, last, conclude } = await start();
    void reader.present(card(), can('1'));
    await conclude('valid');
    await last('valid');
    reader.scan(can('2'));
    await conclude('valid');
    await last('valid-again');
    reader.remove();
    await last('ready');
    await agent.stop();
    expect(told).toEqual(['ready', 'reading', 'valid', 'reading', 'valid-again', 'ready', 'out-of-service']);
  });

  it('that is slow never opens the gate for the traveller after', async () => {
    const { reader, told, slow, last, conclude, nextSession } = await start();
    let finish;
    slow.until = new Promise((resolve) => (finish = resolve));
    const shown = reader.present(card(), can('1'));
    await last('reading');
    await conclude('valid');
    expect(await shown).toMatchObject({ verdict: 'valid' });
    void reader.present(card(), can('2'));
    await (await nextSession()).exchange([{ apdu: Buffer.of(1) }]);
    finish();
    await until(() => told.length === 3);
    expect(told).toEqual(['ready', 'reading', 'reading']);
  });

  it('shows out of service while no gateway finishes a session, and the verdict when one does', async () => {
    const { reader, told, last, conclude, nextSession } = await start({ restartPauseMs: 50 });
    void reader.present(card(), can('1'));
    const session = await nextSession();
    await session.exchange([{ apdu: Buffer.of(1) }]);
    await session.close({ resultId: 'r', verdict: 'aborted', reason: 'gateway-lost' });
    await conclude('invalid');
    await last('invalid');
    expect(told).toEqual(['ready', 'reading', 'out-of-service', 'reading', 'invalid']);
  });

  it("is given codes alone, and none of the agent's settings", async () => {
    let given;
    const hook = new Hook({ command: ['gate', '-v'], timeoutMs: 1 }, context, async (...call) => void (given = call));
    process.env.IDGATE_KAFKA_PASSWORD = 'secret';
    hook.show({ state: 'outcome', verdict: 'aborted', resultId: 'r-1', reason: '$(reboot)', message: 'Words' });
    await hook.stop();
    delete process.env.IDGATE_KAFKA_PASSWORD;
    expect(given[0]).toEqual(['gate', '-v', 'aborted']);
    expect(Object.entries(given[1]).filter(([name, value]) => name.startsWith('IDGATE') && value)).toEqual([
      ['IDGATE_RESULT_ID', 'r-1'],
      ['IDGATE_READER', 'gate-1'],
    ]);
  });

  it.each([
    [['./no-such-program'], '5s', 'cannot be run (ENOENT)'],
    [[process.execPath, '-e', 'process.exit(3)'], '1m', 'ended with status 3'],
    [[process.execPath, '-e', 'setTimeout(() => {}, 60000)'], '100ms', 'was stopped after 100 ms'],
  ])('that fails is reported: %#', async (command, timeout, problem) => {
    const { kind, options } = await planPart({ type: 'hook', command, timeout });
    const [part, problems] = [kind.create(options, context), []];
    await part.start({ failing: (text) => problems.push(text) });
    part.show({ state: 'ready' });
    await part.stop();
    expect(problems).toEqual([`${command[0]} ${problem}`]);
  });

  it('that is stopped takes the command in which it hangs with it', async () => {
    const gate = createServer().listen(0, '127.0.0.1');
    await once(gate, 'listening');
    const hangs = `exec 3<>/dev/tcp/127.0.0.1/${gate.address().port}; (sleep 5; echo open >&3); true`;
    const { kind, options } = await planPart({ type: 'hook', command: ['bash', '-c', hangs], timeout: '1s' });
    kind.create(options, context).show({ state: 'outcome', verdict: 'valid', resultId: 'r' });
    const [socket] = await once(gate, 'connection').finally(() => gate.close());
    expect(await socket.toArray()).toEqual([]);
  });
});

describe('the readers file', () => {
  const file = (readers: object, version = 1) => JSON.stringify({ version, readers });
  const one = (...parts: object[]) => file({ a: { parts } });
  const named = { parts: [{ type: 'pcsc', name: 'ACR' }] };

  it('takes a type in any case', async () => {
    expect(await parseReadersFile(one({ type: ' PCSC ' }), '/etc')).toMatchObject([
      { id: 'a', nfcPhones: true, folder: '/etc', parts: [{ type: 'pcsc' }] },
    ]);
  });

  it.each([
    ['{\n"version": 1,,', 'it is not valid JSON (line 2)'],
    [file({}), 'it names no reader'],
    [file({}, 2), 'upgrade idgate'],
    [file({ 'gate 1': named }), `"gate 1" cannot be a reader's name`],
    [file({ a: named, b: named }), 'the card reader "acr" is named twice, for a and for b'],
    [file({ a: named, b: named }).replace('"b"', '"a"'), '"a" is given twice'],
    [one({ type: 'constructor' }), 'readers.a.parts[0].type: give one of pcsc'],
    [one({ type: 'pcsc', nmae: 'ACR' }), /readers\.a\.parts\[0]: .*nmae/],
    [one({ type: 'hook', command: ['gate'], timeout: '1h' }), 'readers.a.parts[0].timeout: '],
  ])('refuses %s', async (text, message) => {
    await expect(parseReadersFile(text, '.')).rejects.toThrow(message);
  });
});
