import { describe } from '@jest/globals';
import { startEmbedded } from '../support/embedded-deployment.js';
import { sessionSuite } from '../support/session-suite.js';

describe('embedded', () => sessionSuite(startEmbedded));
