import { afterEach, expect, it } from '@jest/globals';
import { startGatewayEnd } from '../../../libs/messaging/src/testing/linked.js';
import { until } from '../../../libs/messaging/src/testing/until.js';
import { ReaderAgent, type ReaderEvents } from './index.js';

const [OLD, NEW] = ['111111', '222222'].map((text) => ({ kind: 'can', text }) as const);
const NO_SUCH_APPLICATION = Buffer.of(0x6a, 0x82);
const cardOf = (atr: number, transmit = () => Promise.resolve(NO_SUCH_APPLICATION)) => ({
  atr: Buffer.of(atr),
  extendedLength: true,
  transmit,
  reset() {},
});
/** It is still being asked whether it is a phone. */
const brief = () => cardOf(1, () => new Promise(() => undefined));
const running = [];

afterEach(() => Promise.all(running.splice(0).map((each) => each.stop())));

it.each<[string, (reader: ReaderEvents) => void, object | undefined]>([
  ['has no scan of a card that left at once', (r) => (r.scanned(OLD), r.cardArrived(brief()), r.cardLeft()), undefined],
  ['has none made while that card lay there', (r) => (r.cardArrived(brief()), r.scanned(OLD), r.cardLeft()), undefined],
  ['has none of a card that it pushes off the reader', (r) => (r.scanned(OLD), r.cardArrived(brief())), undefined],
  ['has its own, made after that card left', (r) => (r.cardArrived(brief()), r.cardLeft(), r.scanned(NEW)), NEW],
  ['has the later of two scans', (r) => (r.scanned(OLD), r.scanned(NEW)), NEW],
  [
    'has none from before a scan that could not be used',
    (r) => (r.scanned(OLD), r.scanned({ kind: 'mrz', text: '<'.repeat(1025) })),
    undefined,
  ],
  ['has none from before a phone', (r) => (r.scanned(OLD), r.scanned({ kind: 'qr', text: 'mdoc:oA' })), undefined],
  ['has none that was withdrawn', (r) => (r.scanned(OLD), r.scanWithdrawn(OLD)), undefined],
  ["keeps its own when another's is withdrawn", (r) => (r.scanned(OLD), r.scanned(NEW), r.scanWithdrawn(OLD)), NEW],
])("at a reader that takes phones, the next traveller's card %s", async (_, earlier, expected) => {
  const end = await startGatewayEnd();
  let reader: ReaderEvents;
  const driver = { id: 'gate-1', radios: {}, start: (events) => void (reader = events), stop() {} };
  const agent = new ReaderAgent({ ...end, readers: [driver], limits: { scanWaitMs: 1, apduMs: 1000, retapMs: 0 } });
  running.push(agent, end.gateway);
  await agent.start();
  earlier(reader);
  reader.cardArrived(cardOf(2));
  const session = await until(() => end.sessions.find(({ atr }) => atr?.[0] === 2));
  await session.exchange([{ apdu: Buffer.of(1) }]);
  expect(session.scan()).toEqual(expected);
});
