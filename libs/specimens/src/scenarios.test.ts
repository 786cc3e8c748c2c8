import { randomBytes } from 'node:crypto';
import { expect, it } from '@jest/globals';
import { TrustStore } from '#pki';
import { PROFILES, accessKeyFromCan, accessKeyFromMrz, inspectPassport, localChannel } from '#protocols';
import { SCENARIO_NAMES, createScenarios } from './scenarios.js';

async function inspect(at, name, profile) {
  const { trust, scenarios } = createScenarios(at);
  const scenario = scenarios.find((candidate) => candidate.name === name);
  const { chip, scan } = scenario.present();
  const accessKey = (scan.kind === 'can' ? accessKeyFromCan : accessKeyFromMrz)(scan.text);
  const options = { trust: new TrustStore(trust), at, accessKey, random: randomBytes, profile };
  return { scenario, chip, result: await inspectPassport(localChannel(chip.transmit), options) };
}

it.each(SCENARIO_NAMES)('%s ends as it says, for that cause alone', async (name) => {
  const { scenario, result } = await inspect(new Date(), name);
  const { verdict, reason, failedCheck } = scenario.expected;
  expect([result.verdict, result.reason]).toEqual([verdict, reason]);
  expect(result.checks.filter(({ status }) => status === 'failed').map(({ id }) => id)).toEqual(
    failedCheck ? [failedCheck] : [],
  );
});

it.each(['2015-02-28', '2026-12-31', '2048-02-29'])(
  'passport-genuine passes every check on %s, with short APDUs and no warning',
  async (day) => {
    const { result, chip } = await inspect(new Date(day), 'passport-genuine', PROFILES['tr-03135']);
    expect(result.checks.filter(({ status }) => status !== 'passed')).toEqual([]);
    expect([result.verdict, result.warnings]).toEqual(['valid', []]);
    expect(Math.max(...chip.commands.map(({ response }) => response.length))).toBeLessThanOrEqual(258);
    expect(chip.contents.files.dataGroups.get(2).length).toBeGreaterThan(15 * 1024);
  },
);
