import { connectKafkaBus, kafkaAccess } from '#messaging';
import { type Config, errorMessage, silentLogger as logger } from '#runtime';
import { UsageError } from '../../exit.js';
import { type Finding, failed, ok, skipped } from './finding.js';

const GATEWAY_WITHIN_MS = 5000;
const NO_BROKERS = 'IDGATE_KAFKA_BROKERS is not set';

export async function checkBroker(config: Config, isAgent: boolean): Promise<Finding> {
  const brokers = config.kafkaBrokers;
  if (!brokers) {
    return isAgent
      ? failed(`${NO_BROKERS}, and an agent needs it`, "Set it as the gateways' is, such as kafka-1:9092")
      : skipped(`${NO_BROKERS}, so only the readers of \`idgate serve\` can be used`);
  }
  try {
    await (await connectKafkaBus({ brokers, clientId: 'idgate-doctor', logger, ...kafkaAccess(config) })).close();
    return ok(`Kafka answers at ${brokers.join(', ')}`);
  } catch (error) {
    return failed(error, 'Start the broker, open the way to it, or mend the IDGATE_KAFKA_ settings');
  }
}

export function parseGatewayUrl(text: string): URL {
  const url = URL.parse(text.trim());
  if (!url || !/^https?:$/.test(url.protocol) || url.username !== '') {
    throw new UsageError('--gateway takes an address such as https://idgate.example:8080');
  }
  return new URL(`${url.pathname.replace(/\/+$/, '')}/readyz`, url.origin);
}

/** `aheadMs` is how far this machine's clock is ahead of the gateway's. */
export async function checkGateway(url: URL): Promise<{ finding: Finding; aheadMs?: number }> {
  try {
    const response = await fetch(url, { redirect: 'manual', signal: AbortSignal.timeout(GATEWAY_WITHIN_MS) });
    await response.body?.cancel();
    const time = Date.parse(response.headers.get('date') ?? '');
    const finding = response.ok
      ? ok(`${url.origin} is ready`)
      : failed(`${url.href} answers ${response.status}`, "Check the address, and then the gateway's log");
    return { finding, aheadMs: Number.isNaN(time) ? undefined : Date.now() - time };
  } catch (error) {
    const cause = errorMessage((error as Error).cause ?? error);
    const remedy = 'Check the address, and that it runs. NODE_EXTRA_CA_CERTS names a private authority';
    return { finding: failed(`${url.origin} does not answer: ${cause}`, remedy) };
  }
}
