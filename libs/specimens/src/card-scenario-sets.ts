import type { CardScenarioSet } from './card-scenario.js';
import { passportEacScenarios } from './eac/index.js';
import { eidScenarios } from './eid/index.js';
import { signatureScenarios } from './sigg/index.js';

/** Every scenario in which the gateway needs keys of its own, or the holder types something. */
export function cardScenarioSets(at: Date): CardScenarioSet[] {
  return [passportEacScenarios(at), eidScenarios(at), signatureScenarios(at)];
}
