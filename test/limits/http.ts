// The limits of the HTTP API, at a gateway of its own on loopback whose heap is capped.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { type ClientRequest, request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { encodeTlv } from '#pki';
import { createSpecimenPki, issuePassport } from '#specimens';
import { launch, succeed } from '../support/command.js';
import { STATED } from './figures.js';
import { repeated } from './trial.js';

const HEAP_MIB = 384;
const PASSPORT = '/v1/verifications/passport';

/** The status of the answer. */
async function answerTo(sent: ClientRequest): Promise<number> {
  const [answer] = await once(sent, 'response', { signal: AbortSignal.timeout(120_000) });
  sent.on('error', () => undefined).destroy();
  return answer.statusCode;
}

async function tryLimits(url: string, key: string): Promise<void> {
  const open = (path: string, headers = {}, method = 'POST') =>
    request(`${url}${path}`, {
      method,
      agent: false,
      headers: { authorization: `Bearer ${key}`, 'content-type': 'application/json', ...headers },
    });
  const post = (path: string, body: string) => answerTo(open(path).end(body));
  /** Sends the headers, and none of the body. */
  function announce(path: string, length: number): ClientRequest {
    const sent = open(path, { 'content-length': length });
    sent.flushHeaders();
    return sent;
  }
  /** The first answer to that many uploads that never finish. */
  async function firstRefusal(count: number, length: number): Promise<number> {
    const uploads = Array.from({ length: count }, () => announce(PASSPORT, length).on('error', () => undefined));
    const status = await Promise.any(uploads.map(answerTo));
    uploads.forEach((upload) => upload.destroy());
    return status;
  }

  const [body, withFiles] = STATED.get('A body');
  assert.equal(await post('/v1/sessions', '{}'.padEnd(body)), 400);
  assert.equal(await answerTo(announce('/v1/sessions', body + 1)), 413);
  assert.equal(await answerTo(announce(PASSPORT, withFiles + 1)), 413);
  assert.equal(await answerTo(open('/v1/readers', { note: 'A'.repeat(STATED.get('Headers')[0]) }, 'GET').end()), 400);

  const deep = '['.repeat(withFiles / 2 - 10) + ']'.repeat(withFiles / 2 - 10);
  assert.equal(await post(PASSPORT, `{"files":${deep}}`), 400);
  assert.equal(
    await post(PASSPORT, JSON.stringify({ files: Array(STATED.get('Files of a passport')[0] + 1).fill('') })),
    400,
  );

  const dataGroups = { 11: encodeTlv(0x6b, repeated('\x5f\x0f\0', (STATED.get("A passport's file")[0] - 16) / 4)) };
  const { files } = issuePassport(createSpecimenPki(), { dataGroups });
  const flood = JSON.stringify({
    files: [files.sod, ...files.dataGroups.values()].map((file) => file.toString('base64')),
  });
  const atOnce = STATED.get('Bytes being uploaded by one caller')[0] / withFiles;
  const statuses = await Promise.all(Array.from({ length: atOnce }, () => post(PASSPORT, flood.padEnd(withFiles))));
  assert.deepEqual(statuses, Array(atOnce).fill(200));

  assert.equal(await firstRefusal(atOnce + 1, withFiles), 429);
  assert.equal(await firstRefusal(STATED.get('Uploads of one caller at once')[0] + 1, 2 * body), 429);

  const guess = () => answerTo(open('/v1/readers', { authorization: 'Bearer wrong' }, 'GET').end());
  const [guesses] = STATED.get('Refused credentials from one address');
  const answers = [];
  while (answers.length < 3 * guesses && answers.at(-1) !== 429) answers.push(await guess());
  assert.ok(answers.length > guesses && answers.at(-1) === 429, `${answers.length} guesses ended in ${answers.at(-1)}`);
  assert.equal(await answerTo(open('/v1/readers', {}, 'GET').end()), 200);
}

export async function tryGateway(): Promise<string> {
  const env = {
    IDGATE_DATA_DIR: mkdtempSync(join(tmpdir(), 'idgate-limits-')),
    IDGATE_HTTP_HOST: '127.0.0.1',
    IDGATE_HTTP_PORT: '0',
    NODE_OPTIONS: `--max-old-space-size=${HEAP_MIB}`,
  };
  const key = (await succeed(['key', 'create', 'limits'], env)).trim();
  const gateway = launch(['serve', '--no-readers'], env);
  try {
    await tryLimits((await gateway.waitFor(/http:\/\/127\.0\.0\.1:\d+(?=\D)/))[0], key);
    return `bodies, headers, uploads and refused credentials, in a heap of ${HEAP_MIB} MiB`;
  } catch (cause) {
    throw new Error(`${cause.stack}\n${gateway.printed.stderr.slice(-2000)}`, { cause });
  } finally {
    await gateway.stop();
    rmSync(env.IDGATE_DATA_DIR, { recursive: true });
  }
}
