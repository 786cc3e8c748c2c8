import { describe } from '@jest/globals';
import { startCluster } from '../support/cluster-deployment.js';
import { sessionSuite } from '../support/session-suite.js';

describe('on Kafka and Redis, as separate processes', () => sessionSuite(startCluster));
