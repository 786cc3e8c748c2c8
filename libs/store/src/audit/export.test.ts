import { createHash, createPublicKey, verify as verifySignature } from 'node:crypto';
import { beforeAll, expect, it } from '@jest/globals';
import { ExportVerifier } from './export-verifier.js';
import { exportAudit } from './export.js';
import { exportLines, parseCheckpoints } from './input.js';
import { auditKeyPem, parseAuditKeys } from './keys.js';
import { addSigned, keysOf, logOver, verify as verifyWith } from './testing/logs.js';

const keys = keysOf('a');
const verify = (lines, given) => verifyWith(lines, given, [], ExportVerifier);
const log: string[] = [];
const day = (n) => new Date(Date.UTC(2030, 0, n));
beforeAll(async () => {
  const fields = (n) => ({ time: day(n), readerId: `gate-${n % 2}`, verdict: n % 6 ? 'valid' : 'invalid' });
  for (let i = 0; i < 4; i++) await addSigned(log, 3, keys, fields);
});

async function exported(options, lines = log) {
  let text = '';
  for await (const piece of exportAudit(logOver(lines).lines(), { keys, ...options })) text += piece;
  return text.split('\n').slice(0, -1);
}

const idsIn = (lines) => lines.map((line) => JSON.parse(line)).flatMap(({ type, id }) => (type === 'test' ? [id] : []));

it('gives the log as it is, and its damage too', async () => {
  expect((await exported({})).slice(0, -1)).toEqual(log);
  const lines = await exported({}, log.with(1, '\u001b[2J'));
  expect(lines[1]).toBe('{"version":1,"type":"damaged","text":"\\u001b[2J"}');
  expect(verify(lines, keys).problems).toMatchObject([{ kind: 'changed', seq: 2 }]);
});

it('is whole only with every line, in its place', async () => {
  const lines = await exported({}, log.slice(0, -1));
  expect(verify(lines, keys)).toMatchObject({ status: 'whole', uncovered: 3, end: { signed: true } });
  for (let n = 1; n < lines.length; n++) {
    const head = lines.slice(0, n);
    const seq = idsIn(head).length + 1;
    expect(verify(head, keys).problems).toContainEqual({ kind: 'no-end', seq, line: n + 1 });
    const damaged = [
      lines.toSpliced(n - 1, 1),
      lines.toSpliced(n, 0, lines[n]),
      lines.toSpliced(n - 1, 2, lines[n], lines[n - 1]),
    ];
    expect(damaged.map((each) => verify(each, keys).status)).toEqual(Array(3).fill('tampered'));
  }
  const edge = [...lines.slice(0, 4), lines.at(-1)];
  expect(verify(edge, keys).problems).toEqual([{ kind: 'end-differs', seq: 4, line: 5 }]);
  const backdated = lines.with(-1, lines.at(-1).replace(/"time":"\d+/, '"time":"1999'));
  expect(verify(backdated, keys).problems).toMatchObject([{ kind: 'end-differs' }]);
});

it("is not whole with an end that is unsigned, or a stranger's", async () => {
  for (const signer of [undefined, keysOf('x')]) {
    expect(verify(await exported({ keys: signer }), keys)).toMatchObject({ status: 'unsigned-end', problems: [] });
  }
});

it('has an end that can be checked as the manual says', async () => {
  const [line, end] = (await exported({}, log.slice(0, 1))).map((each) => JSON.parse(each));
  const sorted = (value) => JSON.stringify(value, Object.keys(value).sort());
  const { seq, hash, mac, ...content } = line;
  const digest = createHash('sha256').update(sorted(content)).digest();
  expect(end.digest).toBe(createHash('sha256').update(digest).update(`[${seq},"${hash}","${mac}"]`).digest('hex'));
  const { signatures, ...body } = end;
  const text = Buffer.from(`idgate/1/export.end\n${sorted(body)}`);
  expect(verifySignature(null, text, auditKeyPem(end.keys[0]), Buffer.from(signatures[0], 'base64'))).toBe(true);
});

it('takes types and fields that it does not know', async () => {
  const lines = await addSigned([], 2, keys, () => ({ type: 'later.added', added: { deep: [1.5, 'Zoë'] } }));
  const { signatures, ...body } = JSON.parse(lines[2]);
  const later = lines.with(2, JSON.stringify(keys.sign({ ...body, witnesses: signatures })));
  expect(verify(await exported({}, later), keys).status).toBe('whole');
});

it.each([
  [{ from: day(3), to: day(5) }, ['r3', 'r4']],
  [{ verdicts: ['invalid'] }, ['r6', 'r12']],
  [{ readerIds: ['gate-1'], from: day(8) }, ['r9', 'r11']],
  [{ readerIds: ['none'] }, []],
])('selects by %j, and never passes for the whole', async (filter, ids) => {
  const lines = await exported({ filter });
  expect(idsIn(lines)).toEqual(ids);
  expect(verify(lines, keys)).toMatchObject({
    status: 'filtered',
    uncovered: 0,
    records: ids.length,
    end: { signed: true },
  });
  expect(verify(lines.slice(1), keys).status).toBe('tampered');
});

it('proves each record of a filtered export', async () => {
  const lines = await exported({ filter: { from: day(4) } });
  const problem = (changed) => verify(changed, keys).problems[0];
  expect(problem(lines.with(3, lines[3].replace('gate-1', 'gate-2')))).toMatchObject({ kind: 'changed', seq: 5 });
  expect(problem(lines.toSpliced(3, 0, lines[2]))).toMatchObject({ kind: 'reordered', seq: 4 });
  expect(problem(lines.toSpliced(5, 1))).toMatchObject({ kind: 'checkpoint-removed', seq: 4 });
  expect(problem(lines.toSpliced(3, 1))).toMatchObject({ kind: 'end-differs' });
  expect(problem(lines.with(0, lines[0].replace('2030-01-04', '2030-01-01')))).toMatchObject({ kind: 'end-differs' });
  expect(verify(lines, keysOf('x')).problems[0].kind).toBe('unknown-key');
});

it('writes CSV in which no cell is a formula', async () => {
  const fields = { readerId: '=1+1', agentId: ' @a', keyId: 'a;-2', kind: '\t+1', reason: 'x"\r\n=1', route: '/' };
  const checks = [
    { id: 'validity', status: 'failed', reason: 'expired' },
    { id: 'downgrade', status: 'passed' },
  ];
  const rows = await exported({ format: 'csv' }, await addSigned([], 1, keys, () => ({ ...fields, checks })));
  expect(rows).toHaveLength(2);
  expect(rows[0]).toMatch(/^seq,time,type,id,origin,readerId,.*,hash\r$/);
  expect(rows[1].replace(/\w{64}\r$/, '')).toBe(
    `1,2030-01-01T00:00:00.000Z,test,r1,,'=1+1,' @a,,"a;'-2",' +1,,"x""\\u000d\\u000a=1",` +
      'validity:failed:expired downgrade:passed,,,,,,,"{""route"":""/""}",',
  );
});

const SAVED = {
  plain: (text) => Buffer.from(text),
  'a BOM and CRLF': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`),
  CR: (text) => Buffer.from(text.replaceAll('\n', '\r')),
  'UTF-16LE': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  'UTF-16 without a BOM': (text) => Buffer.from(text, 'utf16le'),
};

it.each(Object.entries(SAVED))('reads an export, a key and a checkpoint saved as %s', async (_, save) => {
  const bytes = save(`${log.slice(0, 4).join('\n')}\n`);
  for (const size of [1, 7, 10_000]) {
    const lines = [];
    const chunks = Array.from({ length: bytes.length / size + 1 }, (_, i) => bytes.subarray(i * size, (i + 1) * size));
    for await (const some of exportLines(chunks)) lines.push(...some);
    expect(lines).toEqual(log.slice(0, 4));
  }
  const checkpoint = JSON.parse(log[3]);
  expect(parseCheckpoints(bytes)).toEqual([checkpoint]);
  expect(parseCheckpoints(save(JSON.stringify(checkpoint, null, 2)))).toEqual([checkpoint]);
  expect(parseAuditKeys(save(auditKeyPem(keys.publicKeys[0])))).toEqual(keys.publicKeys);
});

it('reads a key in each form that we or OpenSSL give it', () => {
  const [key] = keys.publicKeys;
  const pem = auditKeyPem(key);
  const der = createPublicKey(pem).export({ format: 'der', type: 'spki' });
  for (const form of [der, der.toString('hex'), `${key}\n`, JSON.stringify({ keys: [{ key, pem }] })]) {
    expect(parseAuditKeys(Buffer.from(form))).toEqual([key]);
  }
  expect(() => parseAuditKeys(Buffer.from('3003020101', 'hex'))).toThrow(/no Ed25519 public key/);
});

it('gives a document number one pseudonym however it is typed, and another under another secret', () => {
  const [pseudonym] = keys.pseudonyms('C01X00T47');
  expect(keys.pseudonyms(' c01x 00t-47<')).toEqual([pseudonym]);
  expect(keys.pseudonyms('C01X00T48')).not.toContain(pseudonym);
  expect(keysOf('b', 'a').pseudonyms('C01X00T47')).toEqual([expect.not.stringContaining(pseudonym), pseudonym]);
  expect(keys.pseudonyms('<<<')).toEqual([]);
});
