// The longest stretch for which each slow operation keeps the event loop from other readers. Run `npm run build` first;
// it needs the corpus. A chip's answers are replayed from a recording, so that the specimen chip is not timed.
import { ok } from 'node:assert';
import { getDiffieHellman, randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { DeferredCertificate, TrustStore, admitTrust, parseCertificate, readTrustFile, toBigInt } from '#pki';
import { accessKeyFromMrz, inspectPassport, localChannel } from '#protocols';
import { loadConfig } from '#runtime';
import { createSpecimenPki, issuePassport } from '#specimens';
import { SourceContent, followTrust, openTrustSnapshots } from '#store';
import { corpusFile } from './side-by-side.js';

const RUNS = 5;
const LIMIT_MS = 50;
const SIGNERS = 30_000;

const at = new Date('2026-12-21');
const pki = createSpecimenPki({ at });

function clocks() {
  const { user, system } = process.cpuUsage();
  return { wall: performance.now(), cpu: (user + system) / 1000 };
}

/** A stretch is the lesser of two clocks: the wall counts other processes' work too, and the CPU other threads'. */
async function longestStretch(work) {
  let [longest, last] = [0, clocks()];
  const tick = () => {
    const now = clocks();
    [longest, last] = [Math.max(longest, Math.min(now.wall - last.wall, now.cpu - last.cpu)), now];
    next = setImmediate(tick);
  };
  let next = setImmediate(tick);
  await work();
  await nextTurn();
  clearImmediate(next);
  return longest;
}

async function report(name, work) {
  const times = [];
  for (let run = 0; run < RUNS; run++) times.push(await longestStretch(work));
  const [first, median] = [times[0], times.toSorted((a, b) => a - b)[RUNS >> 1]];
  const cells = [first, median, Math.max(...times)].map((ms) => ms.toFixed(1).padStart(9));
  console.log(`${name.padEnd(62)}${cells.join('')}${median > LIMIT_MS ? `  above ${LIMIT_MS} ms` : ''}`);
}

async function reading(name, variant, parameters, chipAuthentication = [{ parameters }]) {
  const passport = issuePassport(pki, { pace: [{ variant, parameters }], chipAuthentication });
  const [live, draws, answers] = [localChannel(passport.chip().transmit), [], []];
  const options = { accessKey: accessKeyFromMrz(passport.mrz), trust: new TrustStore(pki.trust()), at };
  const read = async () => {
    let [drawn, sent] = [0, 0];
    const exchange = async (batch) => nextTurn((answers[sent++] ??= await live.exchange(batch)));
    const random = (length) => (draws[drawn++] ??= randomBytes(length));
    const { verdict, data } = await inspectPassport({ extendedLength: true, exchange }, { ...options, random });
    ok(verdict === 'valid' && data.chip.access.variant === variant && data.chip.proofs[0].outcome === 'proved');
  };
  await read();
  await report(name, read);
}

/** A key in a group of RFC 3526. Its order is as long as its modulus, and so are the private keys, if the order is stated. */
function safePrimeKey(name, { statesOrder }) {
  const p = toBigInt(getDiffieHellman(name).getPrime());
  return { parameters: { type: 'dh', group: { p, g: 2n, q: p >> 1n } }, statesOrder };
}

function signerItems() {
  const { raw } = parseCertificate(pki.signer.certificate);
  return Array.from({ length: SIGNERS }, () => {
    const [fingerprint, serial, keyId] = [32, 8, 20].map((length) => randomBytes(length).toString('hex'));
    const signer = new DeferredCertificate(Buffer.concat([raw, Buffer.alloc(1024)]), fingerprint, { serial, keyId });
    return { id: `signer:${fingerprint}`, kind: 'signer', file: 'pkd.ldif', pkd: true, signer };
  });
}

async function snapshot(name, makeItems, isLoaded) {
  const folder = mkdtempSync(join(tmpdir(), 'idgate-bench-'));
  const open = () => openTrustSnapshots(loadConfig({ IDGATE_DATA_DIR: folder }), undefined);
  const source = { origin: 'file', location: name, issues: new Map(), changedAt: at.getTime() };
  await open().update(({ distrust }) => ({
    sources: new Map([[name, { ...source, content: SourceContent.of({ items: makeItems(), links: [] }) }]]),
    distrust,
  }));
  // Lets the writer's garbage go.
  await sleep(200);
  await report(name, async () => {
    const follower = await followTrust(open());
    ok(isLoaded(follower.current().material));
    await follower.stop();
  }).finally(() => rmSync(folder, { recursive: true }));
}

const list = corpusFile('icao/masterlist/DE_ML_2026-05-28-08-28-45.ml');
const listItems = () => admitTrust(readTrustFile(list), { at, vouched: 'everything' }).items;

console.log(`${cpus()[0].model}, Node ${process.versions.node}; the longest stretch in ms, of ${RUNS} runs`);
console.log(`${''.padEnd(62)}    first   median  longest`);
await reading('PACE and chip authentication: brainpoolP256r1', 'ECDH-GM-AES-128', 13);
await reading('  brainpoolP512r1', 'ECDH-GM-AES-256', 17);
await reading('  brainpoolP512r1, integrated mapping', 'ECDH-IM-AES-256', 17);
await reading('  P-521', 'ECDH-GM-AES-256', 18);
await reading('  DH, 2048 bits', 'DH-GM-AES-128', 2);
await reading('  DH, 2048 bits, integrated mapping', 'DH-IM-AES-128', 2);
// PACE takes no DH group but the three standardized ones, so a group of the issuer's own is for chip authentication.
for (const [bits, name] of [
  [2048, 'modp14'],
  [4096, 'modp16'],
]) {
  const [plain, withOrder] = [false, true].map((statesOrder) => safePrimeKey(name, { statesOrder }));
  await reading(`  explicit DH, ${bits} bits`, 'DH-GM-AES-128', 2, [plain]);
  await reading(`  explicit DH, ${bits} bits, with an order as long`, 'DH-GM-AES-128', 2, [withOrder]);
  await reading(`  eight such keys, the most that are read`, 'DH-GM-AES-128', 2, Array(8).fill(withOrder));
}
await snapshot('Loading a trust snapshot: the German master list', listItems, ({ anchors }) => anchors.length === 588);
await snapshot(
  `  that, and ${SIGNERS} signers`,
  () => [...listItems(), ...signerItems()],
  ({ anchors, signers }) => anchors.length === 588 && signers.length === SIGNERS,
);
