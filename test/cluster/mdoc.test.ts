import { mdocSuite } from '../support/mdoc-suite.js';
import { connectTestBus, services, uniquePrefix } from '../support/services.js';
import { readEverything } from '../support/wiretap.js';

const prefix = uniquePrefix();

mdocSuite({
  env: { ...services(), IDGATE_TOPIC_PREFIX: prefix, IDGATE_REDIS_PREFIX: prefix },
  connect: connectTestBus,
  carried: () => readEverything(prefix),
});
