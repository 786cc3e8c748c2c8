export {
  type BatchStep,
  type CardChannel,
  type StopCondition,
  type Transmit,
  localChannel,
  runBatch,
} from './transport.js';
