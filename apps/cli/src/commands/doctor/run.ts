import type { AgentCredentials } from '#messaging';
import { diagnoseStation } from '#reader-agent';
import { type Config, loadConfig, silentLogger } from '#runtime';
import { type Style, painter, printable, renderJson, wantsColor } from '../../render/terminal.js';
import { readCredentials } from '../reader-agent/credentials.js';
import { planStations } from '../reader-agent/stations.js';
import { checkSynchronised, judgeClock } from './clock.js';
import { ENROL, checkCredentialsFile, checkEnrolment } from './enrolment.js';
import { type Finding, failed, ok, skipped, warning } from './finding.js';
import { checkBroker, checkGateway, parseGatewayUrl } from './services.js';
import { type StoreView, viewStore } from './store.js';

export interface DoctorFlags {
  readonly credentials?: string;
  readonly readers?: string | false;
  readonly gateway?: string;
  readonly json?: true;
}

interface Line extends Finding {
  readonly check: string;
}

const STYLES: Record<Finding['status'], Style> = { ok: 'green', warning: 'yellow', failed: 'red', skipped: 'dim' };
const SETTINGS_REMEDY = 'docs/configuration.md lists the settings';

const under = (check: string, ...findings: readonly Finding[]): Line[] => findings.map((each) => ({ check, ...each }));

function checkSettings(): { config?: Config; findings: Finding[] } {
  const findings: Finding[] = [];
  try {
    const config = loadConfig(process.env, { warn: (text) => findings.push(warning(text, SETTINGS_REMEDY)) });
    return { config, findings: findings.length > 0 ? findings : [ok('They can be used')] };
  } catch (error) {
    return { findings: [failed(error, `${SETTINGS_REMEDY}. Broker, store and trust data are checked after that`)] };
  }
}

async function checkReaders({ readers }: DoctorFlags, credentials?: AgentCredentials): Promise<Line[]> {
  if (readers === false) {
    return [];
  }
  const lines: Line[] = [];
  try {
    for (const plan of await planStations({ readers }, credentials?.readerIds ?? ['local-1'])) {
      if (credentials && !credentials.readerIds.includes(plan.id)) {
        const remedy = `In the readers file, use the enrolled names: ${credentials.readerIds.join(', ')}`;
        lines.push(...under(plan.id, failed(`The agent ${credentials.agentId} has no such reader`, remedy)));
      }
      for (const { type, ...finding } of await diagnoseStation(plan, silentLogger)) {
        lines.push(...under(`${plan.id} ${type}`, finding));
      }
    }
  } catch (error) {
    lines.push(...under('readers', failed(error, 'docs/reader-agent.md describes the readers file')));
  }
  return lines;
}

async function loadAgent(path?: string): Promise<{ credentials?: AgentCredentials; findings: Finding[] }> {
  if (path === undefined) {
    return { findings: [skipped('`idgate serve` enrols its own readers. For an agent, give --credentials FILE')] };
  }
  try {
    return { credentials: await readCredentials(path), findings: await checkCredentialsFile(path) };
  } catch (error) {
    return { findings: [failed(error, ENROL)] };
  }
}

async function checkClock(gatewayAheadMs: number | undefined, view: StoreView | undefined): Promise<Finding> {
  if (gatewayAheadMs !== undefined) {
    return judgeClock(gatewayAheadMs, "the gateway's");
  }
  return view?.aheadMs === undefined ? checkSynchronised() : judgeClock(view.aheadMs, "Redis's");
}

async function examine(flags: DoctorFlags): Promise<Line[]> {
  const url = flags.gateway === undefined ? undefined : parseGatewayUrl(flags.gateway);
  const { config, findings: settings } = checkSettings();
  const isAgent = flags.credentials !== undefined;
  const { credentials, findings: ofFile } = await loadAgent(flags.credentials);
  const [readers, broker, view, gateway] = await Promise.all([
    checkReaders(flags, credentials),
    config && checkBroker(config, isAgent),
    config && viewStore(config, isAgent),
    url && checkGateway(url),
  ]);
  return [
    ...under('settings', ...settings),
    ...readers,
    ...(broker ? under('broker', broker) : []),
    ...(gateway ? under('gateway', gateway.finding) : []),
    ...(view ? under('store', view.store) : []),
    ...under('enrolment', ...(credentials ? [checkEnrolment(credentials, view?.agents)] : []), ...ofFile),
    ...under('clock', await checkClock(gateway?.aheadMs, view)),
    ...under('trust', ...(view?.trust ?? [])),
  ];
}

function render(lines: readonly Line[]): string {
  const paint = painter(wantsColor());
  const width = Math.max(...lines.map(({ check }) => check.length));
  const rows = lines.flatMap(({ status, check, message, remedy }) => [
    `${paint(status.padEnd(7), STYLES[status])}  ${check.padEnd(width)}  ${printable(message)}`,
    ...(remedy === undefined ? [] : [`${' '.repeat(width + 11)}→ ${printable(remedy)}`]),
  ]);
  return `${rows.join('\n')}\n`;
}

export async function runDoctor(flags: DoctorFlags): Promise<number> {
  const lines = await examine(flags);
  const healthy = lines.every(({ status }) => status !== 'failed');
  process.stdout.write(flags.json ? renderJson({ healthy, findings: lines }) : render(lines));
  return healthy ? 0 : 1;
}
