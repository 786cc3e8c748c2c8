import { describe } from '@jest/globals';
import { busContract } from '../testing/bus-contract.js';
import { MemoryBus } from './memory-bus.js';

describe('the memory bus', () => busContract(async () => new MemoryBus()));
