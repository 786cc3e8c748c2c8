// `npm run test:api -- [OPTION…]`: Schemathesis against a gateway of its own, on loopback, with an empty store.
// The options are Schemathesis's, such as `--max-examples 500 --seed 7`.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { launch, succeed } from '../support/command.js';
import { BODIES, READER, TRUST_FILES } from './examples.js';

const TOOL = resolve('.cache/schemathesis');
const CHECKS = [
  'not_a_server_error',
  'status_code_conformance',
  'content_type_conformance',
  'response_headers_conformance',
  'response_schema_conformance',
  'ignored_auth',
];
/** Its answer never ends. */
const LEFT_OUT = 'streamEvents';
/** These need a card that asks for a PIN, and an issuer's server. */
const NEVER_SUCCEED = ['answerSession', 'retrieveFromIssuer'];

function install(): void {
  const [wanted, installed] = ['test/api/requirements.txt', join(TOOL, 'requirements.txt')];
  if (!existsSync(installed) || !readFileSync(installed).equals(readFileSync(wanted))) {
    execFileSync('python3', ['-m', 'venv', TOOL], { stdio: 'inherit' });
    execFileSync(join(TOOL, 'bin/pip'), ['install', '--quiet', '--requirement', wanted], { stdio: 'inherit' });
    copyFileSync(wanted, installed);
  }
}

const operationsOf = ({ paths }) =>
  Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      route: `${method.toUpperCase()} ${path.replace(/\{(\w+)\}/g, ':$1')}`,
    })),
  );

/** Adds examples, and changes nothing that an answer is held to. */
function addExamples(document, ids: Record<string, string>): void {
  for (const { operationId, requestBody, parameters = [] } of operationsOf(document)) {
    if (operationId in BODIES) requestBody.content['application/json'].example = BODIES[operationId];
    if (operationId in ids) parameters.find(({ name }) => name === 'id').example = ids[operationId];
  }
}

/** A run in which every request is refused would prove nothing. */
function withoutSuccess(document, metrics: string): string[] {
  return operationsOf(document)
    .filter(({ route }) => !metrics.includes(`route="${route}",status="2`))
    .map(({ operationId }) => operationId)
    .filter((id) => ![LEFT_OUT, ...NEVER_SUCCEED].includes(id));
}

async function examine(url: string, key: string, folder: string): Promise<boolean> {
  const document = await (await fetch(`${url}/openapi.json`)).json();
  const headers = { authorization: `Bearer ${key}`, 'content-type': 'application/json' };
  const body = JSON.stringify({ readerId: 'gate-3' });
  const session = await (await fetch(`${url}/v1/sessions`, { method: 'POST', headers, body })).json();
  const readers = { getReader: READER, assignReader: READER, unassignReader: READER };
  addExamples(document, { ...readers, getSession: session.id, cancelSession: session.id, revokeAgent: 'spare' });
  writeFileSync(join(folder, 'openapi.json'), JSON.stringify(document));

  const options = [
    ...['--url', url, '--header', `Authorization: Bearer ${key}`, '--max-redirects', '0', '--request-timeout', '60'],
    ...['--checks', CHECKS.join(), '--exclude-operation-id', LEFT_OUT, '--continue-on-failure', '--warnings', 'off'],
    ...['--phases', 'examples,coverage,fuzzing', '--max-examples', '10', '--seed', '9303'],
    ...['--generation-database', 'none', '--suppress-health-check', 'all', ...process.argv.slice(2)],
  ];
  const tool = spawn(join(TOOL, 'bin/schemathesis'), ['run', 'openapi.json', ...options], {
    cwd: folder,
    env: { SCHEMATHESIS_HOOKS: 'hooks', PYTHONPATH: import.meta.dirname, PYTHONPYCACHEPREFIX: join(TOOL, 'bytecode') },
    stdio: ['ignore', 'inherit', 'inherit'],
  });
  const [status] = await once(tool, 'close');
  const missed = withoutSuccess(document, await (await fetch(`${url}/metrics`)).text());
  process.stdout.write(missed.length > 0 ? `No request succeeded for: ${missed.join(', ')}\n` : '');
  return status === 0 && missed.length === 0;
}

install();
const folder = mkdtempSync(join(tmpdir(), 'idgate-api-'));
const env = {
  IDGATE_DATA_DIR: join(folder, 'data'),
  IDGATE_HTTP_HOST: '127.0.0.1',
  IDGATE_HTTP_PORT: '0',
  IDGATE_HTTP_RATE_LIMIT: '1000000',
  IDGATE_HTTP_REFUSAL_LIMIT: '100000',
  IDGATE_TRUST_FOLLOW_CRLS: 'false',
  IDGATE_LOG_LEVEL: 'error',
  IDGATE_AUDIT_CHECKPOINT_INTERVAL: '1s',
};
let gateway;
try {
  const trust = Object.entries(TRUST_FILES).map(
    ([name, bytes]) => (writeFileSync(join(folder, name), bytes), join(folder, name)),
  );
  const scopes = 'sessions,personal-data,audit,admin';
  const key = (await succeed(['key', 'create', 'schemathesis', '--scope', scopes], env)).trim();
  await succeed(
    ['agent', 'enrol', 'pier-a', '--reader', READER, 'gate-2', 'gate-3', '--out', join(folder, 'a.json')],
    env,
  );
  await succeed(['agent', 'enrol', 'spare', '--reader', 'gate-4', '--out', join(folder, 'b.json')], env);
  await succeed(['trust', 'add', ...trust], env);
  gateway = launch(['serve', '--no-readers'], env);
  const [url] = await gateway.waitFor(/http:\/\/127\.0\.0\.1:\d+(?=\D)/);
  process.exitCode = (await examine(url, key, folder)) ? 0 : 1;
} finally {
  const ended = await gateway?.stop();
  process.stderr.write(process.exitCode === 0 ? '' : (ended?.stderr ?? ''));
  rmSync(folder, { recursive: true });
}
