import { ConfigError } from '../errors.js';
import { type Config, SETTINGS, type Setting } from './settings.js';
import { Expected, unquote } from './values.js';

export type Environment = Readonly<Record<string, string | undefined>>;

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
  const known: string[] = Object.values(SETTINGS).map(({ name }) => name);
  return Object.keys(env)
    .filter((name) => /^idgate_\w*$/i.test(name) && !known.includes(name))
    .map(
      (name) => `${name} is not a setting and is ignored. Did you mean ${nearest(name.toUpperCase(), known) ?? ''}?`,
    );
}

function read(setting: Setting, env: Environment, problems: string[]): unknown {
  const text = unquote(env[setting.name] ?? '') || setting.default;
  try {
    return text === undefined ? undefined : setting.parse(text);
  } catch (error) {
    if (!(error instanceof Expected)) {
      throw error;
    }
    const given = setting.confidential ? '' : ` (it is ${JSON.stringify(text?.slice(0, 80))})`;
    problems.push(`${setting.name} must be ${error.message}${given}`);
    return undefined;
  }
}

function conflicts(config: Config): string[] {
  return [
    ...(config.secret && config.secretFile ? ['IDGATE_SECRET and IDGATE_SECRET_FILE are both set: keep one'] : []),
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
  problems.push(...conflicts(config));
  if (problems.length > 0) {
    throw new ConfigError(problems.join('; '));
  }
  return config;
}
