import { createHash, createPublicKey, verify as verifySignature } from 'node:crypto';
import { beforeAll, describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { canonical } from './entries.js';
import { auditKeyPem } from './keys.js';
import { applyRetention } from './retention.js';
import { addSigned, keysOf, logOver, rechained, record, verify } from './testing/logs.js';

const keys = keysOf('a');
/** Fifteen records, with a checkpoint after every fifth. */
const log: string[] = [];
beforeAll(async () => {
  for (let i = 0; i < 3; i++)
    await addSigned(log, 5, keys, () => ({ verdict: 'invalid', note: 'Zoë', stats: { b: 1.5, a: null } }));
});

const at = (seq) => seq - 1 + Math.floor((seq - 1) / 5);
const checkpoint = (n) => JSON.parse(log[6 * n - 1]);
const forged = (seq, lines = log) => lines.with(at(seq), lines[at(seq)].replace('"invalid"', '"valid"'));
const first = (lines, kept?, given = keys) => verify(lines, given, kept).problems[0];
const recordsOf = (lines) => lines.filter((line) => !line.includes('"checkpoint"'));

describe('the format', () => {
  it('is canonical as in RFC 8785 §3.2.2 and §3.2.3', () => {
    const numbers = JSON.parse('{"numbers":[333333333.33333329,1E30,4.50,2e-3,0.000000000000000000000000001]}');
    expect(canonical(numbers)).toBe('{"numbers":[333333333.3333333,1e+30,4.5,0.002,1e-27]}');
    for (const text of ['a"', 'a\\', 'a\n', '\u007f', '[]~ !#']) expect(canonical(text)).toBe(JSON.stringify(text));
    const names = ['\r', '1', '\u0080', '\u00f6', '\u20ac', '\ud83d\ude00', '\ufb33'];
    const sorted = canonical(Object.fromEntries(names.toReversed().map((name) => [name, 0])));
    expect(sorted).toBe(`{${names.map((name) => `${JSON.stringify(name)}:0`).join()}}`);
  });

  it('can be checked as the manual says, with none of our code', async () => {
    const [line, signed] = (await addSigned([], 1, keys)).map((each) => JSON.parse(each));
    const sha256 = (...parts) => createHash('sha256').update(Buffer.concat(parts)).digest();
    const digest = sha256(Buffer.from('{"id":"r1","time":"2030-01-01T00:00:00.000Z","type":"test","version":1}'));
    expect(line.hash).toBe(sha256(Buffer.alloc(32), digest, Buffer.from(line.mac)).toString('hex'));
    expect(signed).toMatchObject({ hash: line.hash, marks: digest.toString('base64', 0, 16) });
    const { signatures, ...body } = signed;
    const text = Buffer.from(`idgate/1/checkpoint\n${JSON.stringify(body, Object.keys(body).sort())}`);
    const key = createPublicKey(auditKeyPem(signed.keys[0]));
    expect(verifySignature(null, text, key, Buffer.from(signatures[0], 'base64'))).toBe(true);
  });
});

describe('a log', () => {
  it('is whole, also when a tool has spaced and sorted it', () => {
    const respaced = log.map((line) =>
      JSON.stringify(JSON.parse(canonical(JSON.parse(line))), null, 1).replaceAll('\n', ''),
    );
    for (const lines of [log, ['', ...respaced, ' ']]) {
      expect(verify(lines, keys)).toMatchObject({ status: 'whole', records: 15, checkpoints: 3, uncovered: 0 });
    }
  });

  const swapped = (a, b) => log.with(at(a), log[at(b)]).with(at(b), log[at(a)]);
  const stranger = JSON.stringify(record('new', { seq: 1, hash: '00' }));
  it.each([
    ['changed', (seq) => forged(seq)],
    ['removed', (seq) => log.toSpliced(at(seq), 1)],
    ['inserted', (seq) => log.toSpliced(at(seq), 0, stranger)],
    ['reordered', (seq) => swapped(seq, seq + 1)],
    ['reordered', (seq) => swapped(seq, 15)],
  ])('names each record that is %s, also in a recomputed chain', (kind, change) => {
    for (let seq = 1; seq < 15; seq++) {
      expect([first(change(seq)), first(rechained(change(seq)))]).toMatchObject(Array(2).fill({ kind, seq }));
    }
  });

  it('is not whole after any change to one character', () => {
    const change = (index, place, character) => {
      const offset = place % log[index].length;
      const line = log[index].slice(0, offset) + character + log[index].slice(offset + 1);
      fc.pre(line.toLowerCase() !== log[index].toLowerCase() && !/"version":[2-9]/.test(line));
      expect(verify(log.with(index, line), keys).status).toBe('tampered');
    };
    fc.assert(fc.property(fc.nat(17), fc.nat(), fc.constantFrom(...'019aZ",{'), change), { numRuns: 150 });
  });

  it.each([
    ['a second member of one name', () => log.with(1, log[1].replace('{', '{"verdict":"valid",')), 'changed', 2],
    ['another number', () => log.with(1, log[1].replace('"seq":2', '"seq":9')), 'changed', 2],
    ['deep nesting', () => log.with(1, log[1].replace('null', '['.repeat(20_000) + ']'.repeat(20_000))), 'changed', 2],
    ['a repeated record', () => log.toSpliced(2, 0, log[1]), 'inserted', 3],
    ['another mac', () => log.with(1, log[1].replace('"mac":"', '$&A')), 'changed', 2],
    ['a filter in place of a record', () => log.with(0, '{"version":1,"type":"export.filter"}'), 'changed', 1],
    ['a line of text', () => log.toSpliced(2, 0, 'hello'), 'inserted', 3],
    ['its start removed', () => log.slice(6), 'removed', 1],
    ['a whole part removed', () => log.toSpliced(6, 6), 'removed', 6],
    ['a checkpoint removed', () => log.toSpliced(11, 1), 'checkpoint-removed', 6],
    ['a checkpoint repeated', () => log.toSpliced(12, 0, log[5]), 'checkpoint-inserted', 1],
    [
      'a checkpoint backdated',
      () => log.with(11, log[11].replace(/"time":"\d+/, '"time":"1999')),
      'checkpoint-changed',
      6,
    ],
    ['no checkpoints', () => rechained(recordsOf(forged(7))), 'no-checkpoint', 1],
    ['a change where nothing is signed yet', () => forged(13).slice(0, -1), 'changed', 13],
  ])('is tampered with when it has %s', (_, change, kind, seq) => {
    expect(first(change())).toMatchObject({ kind, seq });
  });

  it('gives the range when the checkpoint that could name the record is gone', () => {
    expect(first(rechained(forged(7)).toSpliced(11, 1))).toMatchObject({ seq: 6, through: 10 });
  });

  it('shows a cut or rewritten end only beside a checkpoint that was kept', async () => {
    const kept = [checkpoint(3)];
    const rewritten = rechained(forged(13)).slice(0, -1);
    expect(verify(rewritten, keys)).toMatchObject({ status: 'whole', uncovered: 5 });
    expect(first(rewritten, kept)).toMatchObject({ kind: 'changed', seq: 13 });
    expect(first(log.slice(0, at(14)), kept)).toMatchObject({ kind: 'cut-off', seq: 14 });
    expect(first(log.slice(0, at(9)), kept)).toMatchObject({ kind: 'cut-off', seq: 9 });
    expect(verify(log.slice(0, -1), keys, kept)).toMatchObject({ status: 'whole', uncovered: 0 });
    expect(verify(log, keys, [checkpoint(1), ...kept])).toMatchObject({ status: 'whole', kept: { compared: 2 } });

    // With the key itself, a forger can sign anew.
    const resigned = await addSigned(rechained(rewritten, keys), 0, keys);
    expect([first(resigned), first(resigned, kept)]).toMatchObject([undefined, { kind: 'changed', seq: 13 }]);
    const early = await addSigned(rechained(recordsOf(forged(2)), keys), 0, keys);
    expect(first(early, kept)).toMatchObject({ kind: 'rewritten', seq: 1, through: 15 });
  });

  it('refuses a kept checkpoint that is altered or from elsewhere, and input that is no log', async () => {
    const foreign = JSON.parse((await addSigned([], 1, keysOf('x')))[1]);
    expect(() => verify(log, keys, [{ ...checkpoint(1), time: '' }])).toThrow(/its own signature/);
    expect(() => verify(log, keys, [foreign])).toThrow(/nothing to do with this log/);
    expect(() => verify(['seq,time', '1,2'], keys)).toThrow(/no audit record/);
  });
});

describe('keys', () => {
  it('are followed through rotations from any one of them', async () => {
    const lines = [];
    for (const held of ['a', 'ab', 'ba', 'ab', 'ba', 'b', 'cb', 'c'])
      await addSigned(lines, held === 'cb' ? 0 : 2, keysOf(...held));
    for (const given of 'abc') expect(verify(lines, keysOf(given)).problems).toEqual([]);
    expect(first(lines, [], keysOf('x'))).toMatchObject({ kind: 'unknown-key', seq: 1 });
    expect(lines.filter((line) => line.includes('audit.keys-changed'))).toHaveLength(7);
  });

  it('that are retired sign nothing more for someone who has the new one', async () => {
    const lines = [];
    for (const held of ['a', 'ba', 'a']) await addSigned(lines, 2, keysOf(...held));
    expect(first(lines, [], keysOf('b'))).toMatchObject({ kind: 'unknown-key', seq: 6 });
  });

  it("of a stranger are not vouched for by the gateway's next checkpoint", async () => {
    const lines = await addSigned(rechained(recordsOf(forged(7))), 0, keysOf('x'));
    expect(first(await addSigned(lines, 1, keys))).toMatchObject({ seq: 1 });
  });
});

describe('a writer', () => {
  it('signs what it wrote, not what the store has by then', async () => {
    const lines = [];
    const writer = logOver(lines, keys);
    await Promise.all([1, 2, 3].map((id) => writer.append(record(id, { verdict: 'invalid' }))));
    lines.splice(0, 3, ...rechained(forged(2, lines)));
    await writer.checkpoint();
    expect(first(lines)).toMatchObject({ kind: 'changed', seq: 2 });
  });

  const unsigned = () => log.slice(0, -1);
  const added = (fields) => JSON.stringify(record('new', fields));
  it.each([
    ['appended', () => [...unsigned(), added({})], [16]],
    ['replayed', () => [...unsigned(), log[0]], [16]],
    ['changed', () => forged(14, unsigned()), [14, 15]],
    ['moved up', () => unsigned().toSpliced(at(14), 1), [14]],
    ['put after another', () => unsigned().with(at(14), added({ type: 'trust.changed' })), [15]],
  ])('denounces a record that was %s before it was signed', async (_, change, seqs) => {
    const lines = await addSigned(rechained(change()), 1, keys);
    expect(verify(lines, keys).problems).toMatchObject(seqs.map((seq) => ({ kind: 'forged', seq })));
    expect(first(lines.slice(0, -1), [JSON.parse(lines.at(-1))])).toMatchObject({ kind: 'forged', seq: seqs[0] });
  });

  it('signs the records of a former secret, and a change of trust by a process that has none', async () => {
    const lines = unsigned();
    await logOver(lines).append(record('t', { type: 'trust.changed' }));
    expect(verify(await addSigned(lines, 0, keysOf('b', 'a')), keys)).toMatchObject({ status: 'whole', uncovered: 0 });
  });

  it("lets neither a forged outcome nor another session's stand for a session", async () => {
    const stands = async (line) => {
      const writer = logOver([...log], keys, new Map([['r1', line]]));
      return !(await writer.appendOnce(record('r1'))).appended;
    };
    expect(await Promise.all([log[0], forged(1)[0], log[1]].map(stands))).toEqual([true, false, false]);
  });

  it('does not cover up that the store has gone back in time', async () => {
    const lines = [...log];
    const writer = logOver(lines, keys);
    await writer.head();
    lines.splice(12);
    await writer.append(record('next'));
    await writer.checkpoint();
    expect(first(lines)).toMatchObject({ kind: 'removed', seq: 11, through: 15 });
  });
});

describe('retention', () => {
  const DAY = 86_400_000;

  it('allows no more to be missing than a checkpoint says', async () => {
    const lines = [...log];
    await logOver(lines, keys).trim(5);
    expect(verify(lines, keys, [checkpoint(1)])).toMatchObject({ status: 'whole', kept: { notCompared: 1 } });
    expect(first(lines.slice(1))).toMatchObject({ kind: 'removed', seq: 6 });
    expect(first(lines.slice(6))).toMatchObject({ kind: 'removed', seq: 6, through: 10 });
  });

  it("goes by a retired key's checkpoint, and not by a backdated one", async () => {
    const backdated = log.map((line) => line.replace(/"time":"\d+/, '"time":"1999'));
    await expect(applyRetention(logOver(backdated, keys), DAY)).rejects.toThrow(/cannot be trusted/);

    const lines = [...log];
    const cutoff = Date.parse(checkpoint(3).time);
    await new Promise((resolve) => setTimeout(resolve, 3));
    await addSigned(lines, 1, keysOf('b', 'a'));
    await expect(applyRetention(logOver(lines, keysOf('b')), 0, cutoff)).resolves.toBe(15);
    expect(verify(lines, keysOf('b'))).toMatchObject({ status: 'whole', trimmedThrough: 15 });
  });
});
