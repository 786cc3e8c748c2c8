// deploy/ and its page name only settings and commands that exist. scripts/check-deploy.sh checks its formats.
import { existsSync, readFileSync, readdirSync, statSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import { parse } from 'yaml';
import { buildProgram } from '../../apps/cli/src/program.js';
import { SETTINGS, type Setting } from '../../libs/runtime/src/config/settings.js';

const read = (path: string) => readFileSync(path, 'utf8');
const files = readdirSync('deploy', { recursive: true }).map((name) => `deploy/${name}`);
const text = [...files.filter((path) => statSync(path).isFile()), 'docs/deployment.md'].map(read).join('\n');

/** The first word that is no command or option. */
function unknownIn(words: string[], command = buildProgram()) {
  if (command.commands.length > 0) {
    const inner = command.commands.find((each) => each.name() === words[0]);
    return inner ? unknownIn(words.slice(1), inner) : words[0];
  }
  return words.find((word) => word.startsWith('--') && !command.options.some(({ long }) => long === word));
}

it('names only settings that exist', () => {
  const known = Object.values<Setting>(SETTINGS).flatMap(({ name, confidential }) =>
    confidential ? [name, `${name}_FILE`] : name,
  );
  const named = [...new Set(text.match(/IDGATE_\w+/g))];
  expect(named.length).toBeGreaterThan(15);
  expect(named.filter((name) => !known.includes(name))).toEqual([]);
});

it('runs only commands and options that exist', () => {
  const { services } = parse(read('deploy/compose.yaml'), { merge: true });
  const commands = [
    ...Object.values(services).flatMap(({ build, command }) => (build && command ? [command] : [])),
    JSON.parse(/^CMD (.*)/m.exec(read('deploy/Dockerfile'))[1]),
    ...[...text.matchAll(/"role" "([\w-]+)"/g)].map(([, role]) => [role]),
    ...[...text.matchAll(/(?:^ {2}|env |-- |&& |Run |`)idgate ([a-z][^\n`&]*)/gm)].map(([, line]) =>
      line.replace(/\.$/, '').split(' '),
    ),
  ];
  expect(commands.length).toBeGreaterThan(15);
  expect(commands.filter((words) => unknownIn(words))).toEqual([]);
  expect([unknownIn(['agent', 'join']), unknownIn(['gateway', '--port'])]).toEqual(['join', '--port']);
});

it('tests every alert, and documents it', () => {
  const [tests, docs] = [read('deploy/monitoring/alerts.test.yaml'), read('docs/monitoring.md')];
  for (const { alert } of parse(read('deploy/monitoring/alerts.yaml')).groups[0].rules) {
    expect([alert, tests.includes(`alertname="${alert}"`), docs.includes(alert)]).toEqual([alert, true, true]);
  }
});

it('gives the chart the version of the package', () => {
  expect(parse(read('deploy/helm/idgate/Chart.yaml')).appVersion).toBe(JSON.parse(read('package.json')).version);
});

it('builds the image from files that the ignore file lets through, and ships the command and the licence', () => {
  const copies = [...read('deploy/Dockerfile').matchAll(/^COPY (.*) \S+$/gm)].map(([, sources]) => sources.split(' '));
  const given = copies.filter(([first]) => !first.startsWith('--from')).flat();
  const allowed = read('deploy/Dockerfile.dockerignore').match(/(?<=^!).*/gm);
  expect(given.toSorted()).toEqual(allowed.toSorted());
  expect(given.filter((path) => !existsSync(path))).toEqual([]);
  expect(copies.flat()).toEqual(expect.arrayContaining(['/build/LICENSE', '/build/bin', '/build/dist']));
});

it('kills no gateway before it has given up stopping by itself', () => {
  const sources = readdirSync('apps/cli/src', { recursive: true }).filter((name) => /(?<!test)\.ts$/.test(name));
  const seconds = (pattern: RegExp, within = text) => Number(pattern.exec(within)[1]);
  const gatewayRun = sources
    .map((name) => read(`apps/cli/src/${name}`))
    .find((each) => /function runGateway/.test(each));
  const limit = seconds(/STOP_LIMIT_MS = (\d+)_000;/, gatewayRun);
  expect(seconds(/DRAIN_MS = (\d+)_000;/, read('apps/gateway/src/gateway.ts'))).toBeLessThan(limit);
  expect(seconds(/stop_grace_period: (\d+)s/)).toBeGreaterThan(limit);
  expect(seconds(/--stop-timeout (\d+)/)).toBeGreaterThan(limit);
  expect(seconds(/terminationGracePeriodSeconds: (\d+)/) - seconds(/sleep, "(\d+)"/)).toBeGreaterThan(limit);
});
