import { ConfigError } from '../errors.js';
import { readTextFile } from './files.js';
import { type Config, SETTINGS, type Setting } from './settings.js';
import { Expected, path, unquote } from './values.js';

export type Environment = Readonly<Record<string, string | undefined>>;

/** A URL's user and password, which a setting that is no secret can be given by mistake. */
const USER_INFO = /\/\/.*@/s;

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min((row[j] ?? 0) + (a[i] === b[j] ? 0 : 1), (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1));
    }
    row = next;
  }
  return row[b.length] ?? 0;
}

/** A name that has all the words of the given one comes first, so that IDGATE_PORT leads to IDGATE_HTTP_PORT. */
function nearest(name: string, known: readonly string[]): string | undefined {
  const words = name.split('_');
  const distance = (other: string): number =>
    editDistance(name, other) - (words.every((word) => other.split('_').includes(word)) ? other.length : 0);
  return known.toSorted((a, b) => distance(a) - distance(b))[0];
}

function unknownNames(env: Environment): string[] {
  const settings: Setting[] = Object.values(SETTINGS);
  const known = settings.flatMap(({ name, confidential }) => (confidential ? [name, `${name}_FILE`] : [name]));
  return Object.keys(env)
    .filter((name) => /^idgate_\w*$/i.test(name) && !known.includes(name))
    .map(
      (name) => `${name} is not a setting and is ignored. Did you mean ${nearest(name.toUpperCase(), known) ?? ''}?`,
    );
}

/** A file's content is taken as it is, but for the space around it. */
function lookUp({ name, confidential }: Setting, env: Environment): { source: string; text: string } {
  const text = unquote(env[name] ?? '');
  const file = confidential ? unquote(env[`${name}_FILE`] ?? '') : '';
  if (file === '') {
    return { source: name, text };
  }
  if (text !== '') {
    throw new ConfigError(`${name} and ${name}_FILE are both set: keep one`);
  }
  const content = readTextFile(`${name}_FILE`, path(file));
  if (content === '') {
    throw new ConfigError(`${name}_FILE ${path(file)} is empty`);
  }
  return { source: `${name}_FILE ${path(file)}: its content`, text: content };
}

function parse(setting: Setting, env: Environment): unknown {
  const { source, text: given } = lookUp(setting, env);
  const text = given || setting.default;
  try {
    return text === undefined ? undefined : setting.parse(text);
  } catch (error) {
    const quoted = setting.confidential
      ? ''
      : ` (it is ${JSON.stringify(text?.replace(USER_INFO, '//***@').slice(0, 80))})`;
    throw error instanceof Expected ? new ConfigError(`${source} must be ${error.message}${quoted}`) : error;
  }
}

function read(setting: Setting, env: Environment, problems: string[]): unknown {
  try {
    return parse(setting, env);
  } catch (error) {
    if (!(error instanceof ConfigError)) {
      throw error;
    }
    problems.push(error.message);
    return undefined;
  }
}

/** Half of a pair would leave a protection off while the operator believes that it is on. */
const NEEDS: readonly (readonly [keyof Config, keyof Config])[] = [
  ['kafkaUsername', 'kafkaPassword'],
  ['kafkaPassword', 'kafkaUsername'],
  ['httpKeyFile', 'httpCertFile'],
  ['webhookUrls', 'webhookSecrets'],
  ['oidcIssuer', 'oidcAudience'],
  ['oidcAudience', 'oidcIssuer'],
];

function conflicts(config: Config, problems: readonly string[]): string[] {
  const isUnset = (key: keyof Config): boolean =>
    config[key] === undefined && !problems.some((problem) => problem.startsWith(SETTINGS[key].name));
  const lacking = NEEDS.filter(([given, needed]) => config[given] !== undefined && isUnset(needed));
  const plainRedis = config.redisUrl?.reveal().startsWith('redis:');
  return [
    ...lacking.map(([given, needed]) => `${SETTINGS[given].name} needs ${SETTINGS[needed].name}`),
    ...(config.redisCaFile && plainRedis ? ['IDGATE_REDIS_CA_FILE needs an IDGATE_REDIS_URL with rediss://'] : []),
    ...(config.kafkaCaFile && config.kafkaTls === false
      ? ['IDGATE_KAFKA_CA_FILE is set, but IDGATE_KAFKA_TLS is off']
      : []),
    ...(config.dataTtlMs > config.resultTtlMs ? ['IDGATE_DATA_TTL must not be longer than IDGATE_RESULT_TTL'] : []),
  ];
}

/**
 * Reads every setting, and throws one `ConfigError` that names all the wrong ones. An empty value counts as not set.
 * @param warn Told of each IDGATE_* name that is no setting.
 */
export function loadConfig(env: Environment, { warn }: { warn?: (message: string) => void } = {}): Config {
  for (const message of unknownNames(env)) {
    warn?.(message);
  }
  const problems: string[] = [];
  const entries = Object.entries(SETTINGS).map(([key, setting]) => [key, read(setting, env, problems)]);
  const config = Object.fromEntries(entries) as Config;
  problems.push(...conflicts(config, problems));
  if (problems.length > 0) {
    throw new ConfigError(problems.join('; '));
  }
  return config;
}
