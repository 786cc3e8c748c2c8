import type { Finding, PartKind } from '../parts.js';
import { findObstacle, findRival, findingOf } from './checks.js';
import type { RadioFault } from './messages.js';
import { type BleOptions, adapterOf, bleOptions } from './options.js';
import { BlePart, type BleSettings } from './part.js';
import { RADIO_PROGRAM, RadioProcess } from './radio-process.js';

async function checkBindings(options: BleOptions, program: URL): Promise<Finding | undefined> {
  const adapter = adapterOf(options);
  const radio = new RadioProcess(program, adapter);
  try {
    await Promise.all(options.roles.map((role) => radio.ask({ do: 'load', role })));
    return undefined;
  } catch (error) {
    return findingOf(error as RadioFault, adapter);
  } finally {
    radio.stop(new Error('The bindings have been tried'));
    await radio.exited;
  }
}

async function diagnose(options: BleOptions, program: URL): Promise<Finding[]> {
  const adapter = adapterOf(options);
  const checks = [checkBindings(options, program), findObstacle(adapter), findRival(adapter)];
  const findings = (await Promise.all(checks)).filter((finding) => finding !== undefined);
  const message = `Bluetooth's bindings load, and nothing is seen to bar ${adapter.name}.`;
  return findings.length > 0 ? findings : [{ status: 'ok', message }];
}

/** It claims nothing: readers that name one adapter take turns. */
export function bleKind(settings: BleSettings): PartKind<BleOptions> {
  return {
    options: bleOptions,
    create: (options) => new BlePart(options, settings),
    diagnose: (options) => diagnose(options, settings.program),
  };
}

export const ble = bleKind({ program: RADIO_PROGRAM, watchMs: 5000 });
