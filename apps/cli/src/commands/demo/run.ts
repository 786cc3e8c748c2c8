import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Result } from '#protocols';
import { type Config, StartupError, createLogger, startTracing } from '#runtime';
import { type ServerScenarios, startServerScenarios } from '#specimens';
import { Exit, UsageError, VERDICT_EXIT } from '../../exit.js';
import { renderResult } from '../../render/result.js';
import { note, printable } from '../../render/terminal.js';
import { invitation } from './invitation.js';
import { ManualPresenter } from './manual.js';
import { type Scenario, createRepertoire, presentUnattended } from './scenarios.js';
import { type Stage, withStage } from './stage.js';
import { explained, readConfig, untilSignal } from '../../services.js';

export interface DemoFlags {
  readonly once?: true;
  readonly json?: true;
  readonly scenario?: string;
}

const NAME_WIDTH = 29;
const PRESENT_EVERY_MS = 5000;
/** As a shell reports a command that SIGINT ended. */
const INTERRUPTED = 130;

const print = (text: string): boolean => process.stdout.write(text);
const isSet = (name: string): boolean => Boolean(process.env[name]?.trim());
const jsonLine = ({ name }: Scenario, result: Result): string =>
  `${printable(JSON.stringify({ scenario: name, ...result }))}\n`;

function choose(scenarios: readonly Scenario[], name: string | undefined): readonly Scenario[] {
  const chosen = scenarios.filter((scenario) => name === undefined || scenario.name === name.trim().toLowerCase());
  if (chosen.length === 0) {
    const names = scenarios
      .map((scenario) => `\n  ${scenario.name.padEnd(NAME_WIDTH)}${scenario.description}`)
      .join('');
    throw new UsageError(`There is no scenario "${printable(name ?? '')}". These exist:${names}`);
  }
  return chosen;
}

export function endedAsExpected(
  { expected }: Pick<Scenario, 'expected'>,
  { verdict, reason, checks }: Result,
): boolean {
  const failed = checks.filter(({ status }) => status === 'failed').map(({ id }) => id);
  return (
    verdict === expected.verdict &&
    reason === expected.reason &&
    (expected.failedCheck === undefined || failed.includes(expected.failedCheck))
  );
}

/** The usual port, unless something else has it and the user has not asked for it. */
async function choosePort({ httpHost, httpPort }: Config): Promise<number> {
  if (isSet('IDGATE_HTTP_PORT')) {
    return httpPort;
  }
  const probe = createServer().listen(httpPort, httpHost);
  const port = await once(probe, 'listening').then(
    () => httpPort,
    () => 0,
  );
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

/** `undefined` when the demo is stopped first. */
async function play(stage: Stage, scenario: Scenario, stopped: AbortSignal): Promise<Result | undefined> {
  if (stopped.aborted) {
    return undefined;
  }
  const played = new AbortController();
  const interrupted = once(stopped, 'abort', { signal: played.signal }).then(() => undefined);
  const outcome = await Promise.race([presentUnattended(stage.gateway, stage.gate, scenario), interrupted]);
  played.abort();
  stage.gate.remove();
  if (outcome?.reason === 'gateway-lost') {
    throw new StartupError("The demo's gateway did not answer its agent. IDGATE_LOG_LEVEL=debug shows more");
  }
  return outcome && stage.gateway.result(outcome.resultId);
}

async function playAll(
  stage: Stage,
  chosen: readonly Scenario[],
  flags: DemoFlags,
  stopped: AbortSignal,
): Promise<number> {
  const unexpected: string[] = [];
  let verdictStatus: number = Exit.Valid;
  for (const scenario of chosen) {
    const result = await play(stage, scenario, stopped);
    if (!result) {
      return INTERRUPTED;
    }
    const title = `${scenario.name}: ${scenario.description}`;
    print(flags.json ? jsonLine(scenario, result) : `${renderResult(result, { title })}\n`);
    unexpected.push(...(endedAsExpected(scenario, result) ? [] : [scenario.name]));
    verdictStatus = VERDICT_EXIT[result.verdict];
  }
  if (unexpected.length > 0) {
    note(`Not the expected outcome: ${unexpected.join(', ')}`);
  } else if (!flags.json && chosen.length > 1) {
    print(`All ${chosen.length} scenarios ended as expected.\n`);
  }
  return flags.scenario === undefined ? Number(unexpected.length > 0) : verdictStatus;
}

async function keepPlaying(
  stage: Stage,
  chosen: readonly Scenario[],
  json: boolean,
  manual: ManualPresenter,
  stopped: AbortSignal,
): Promise<void> {
  for (;;) {
    for (const scenario of chosen) {
      await sleep(PRESENT_EVERY_MS, undefined, { signal: stopped }).catch(() => undefined);
      if (manual.isUsing(stage.gate) && !stopped.aborted) {
        continue;
      }
      const result = await play(stage, scenario, stopped);
      if (!result) {
        return;
      }
      const line = `${result.verdict.toUpperCase().padEnd(15)}${scenario.name.padEnd(NAME_WIDTH)}${result.id}\n`;
      print(json ? jsonLine(scenario, result) : line);
    }
  }
}

async function runWith(issuer: ServerScenarios, at: Date, flags: DemoFlags): Promise<number> {
  const settings = readConfig();
  const repertoire = createRepertoire(at, issuer);
  const { scenarios, trust, cards } = repertoire;
  const chosen = choose(scenarios, flags.scenario);
  const manual = new ManualPresenter(scenarios);
  const stop = new AbortController();
  void untilSignal().then(stop.abort.bind(stop));
  const options = {
    config: flags.once ? settings : { ...settings, httpPort: await choosePort(settings) },
    keepAudit: isSet('IDGATE_DATA_DIR'),
    http: !flags.once,
    trust,
    cards,
    demo: manual,
    issuer,
    logger: createLogger({ name: 'demo', level: isSet('IDGATE_LOG_LEVEL') ? settings.logLevel : 'warn' }),
  };
  const tracing = await startTracing('idgate-demo', options.logger);
  return withStage(options, async (stage) => {
    const status = await playAll(stage, chosen, flags, stop.signal);
    if (flags.once) {
      return status;
    }
    if (!stop.signal.aborted) {
      manual.stage = stage;
      const rhythm = `A specimen is presented every ${PRESENT_EVERY_MS / 1000} seconds. Ctrl-C stops the demo.`;
      (flags.json ? process.stderr : process.stdout).write(`${await invitation(stage, repertoire)}\n${rhythm}\n\n`);
    }
    await keepPlaying(stage, chosen, flags.json ?? false, manual, stop.signal);
    return 0;
  })
    .catch((error: unknown) => {
      throw explained(error);
    })
    .finally(() => tracing.stop());
}

/** Returns the exit status. */
export async function runDemo(flags: DemoFlags): Promise<number> {
  const at = new Date();
  const issuer = await startServerScenarios(at);
  return runWith(issuer, at, flags).finally(() => issuer.close());
}
