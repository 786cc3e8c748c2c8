// What the rows are made of.
import assert from 'node:assert/strict';
import { parseCommand } from '../../../libs/specimens/src/chip/apdu.js';
import type { Expectation, Trial } from '../plan.js';
import { type Configuration, setUp } from './configurations.js';
import { lengthOffBy, tagged } from './edits.js';

type Shows = Expectation['shows'];

/** §2.5: every command must be well-formed, whatever the case. */
const withSyntaxCheck =
  (shows: Shows): Shows =>
  (result, chip) => {
    assert.ok(chip.commands.length > 0 && chip.commands.every(({ apdu }) => parseCommand(apdu)), 'a malformed command');
    shows?.(result, chip);
  };

export const hasRead =
  (...fields: ('fingerprints' | 'irises')[]): Shows =>
  ({ data }) =>
    assert.deepEqual(
      ['fingerprints', 'irises'].filter((field) => data[field]?.length > 0),
      fields,
    );

/** The procedure succeeds, with a face, and with both kinds of sensitive data unless `shows` says what else. */
export function succeeds(configuration: Configuration, shows?: Shows): Trial {
  const whole: Shows = (result, chip) => {
    assert.equal(result.data.faces.length, 1);
    (shows ?? (configuration.terminals && hasRead('fingerprints', 'irises')))?.(result, chip);
  };
  return { setUp: () => setUp(configuration), expect: { shows: withSyntaxCheck(whole) } };
}

/**
 * The procedure fails, for this reason and with this in its message. The default profile does not hold a fault of
 * encoding against the holder, unless the row calls it `grave`.
 */
export function fails(configuration: Configuration, reason: string, says: RegExp, shows?: Shows): Trial {
  const trial = { setUp: () => setUp(configuration), expect: { fails: reason, says, shows: withSyntaxCheck(shows) } };
  return reason.startsWith('conformity:') ? tolerated(Because.issuersFault, trial) : trial;
}

export const grave = (trial: Trial): Trial => ({ ...trial, byDefault: undefined });

export const named = (name: string | number, trial: Trial): Trial => ({ ...trial, name: String(name) });

/** The default profile finds the document valid, and its check `conformity` names what it let pass. */
export const tolerated = (because: string, trial: Trial): Trial => ({
  ...trial,
  byDefault: {
    because,
    shows: ({ checks }) =>
      assert.match(
        checks.find(({ id }) => id === 'conformity').message.replace(/^Tolerated[^:]*: /, ''),
        trial.expect.says!,
      ),
  },
});

/** Fingerprints or irises cannot be had. The default profile says why in a warning, and judges the rest. */
export function withheld(configuration: Configuration, reason: string, says: RegExp, lacking = 'fingerprints'): Trial {
  const shows: Shows = ({ data }) => {
    const outcome = data.extendedAccess.requested[lacking];
    assert.deepEqual([outcome.status, outcome.reason], ['not-read', reason]);
    assert.match(outcome.message, says);
    assert.equal(data[lacking === 'iris' ? 'irises' : lacking], undefined);
  };
  return {
    ...fails(configuration, 'requested-data:not-obtained', says, shows),
    byDefault: { because: Because.terminalTrouble, warns: reason, shows },
  };
}

/** The three ways in which the plan spoils the outside of each file. */
export const envelopeFaults = (wrongTag: number) => ({
  tag: tagged(wrongTag),
  short: lengthOffBy(-1),
  long: lengthOffBy(1),
});

export const deletedIn = (version: string) => `Deleted from the plan in its version ${version}`;

/** The commands that the chip ran, with secure messaging taken off. */
export const commandsOf = (chip, ins: number) =>
  chip.commands.filter(({ command }) => command?.ins === ins).map(({ command, status }) => ({ ...command, status }));

export const proves =
  (protocol: string, detail: RegExp): Shows =>
  ({ data }) => {
    const proof = data.chip.proofs.find((each) => each.protocol === protocol);
    assert.equal(proof?.outcome, 'proved');
    assert.match(proof.detail, detail);
  };

export const Because = {
  com: "No document by name: EF.COM is unsigned and decides nothing, and ICAO's deviation lists have a type for a wrong one",
  issuersFault: 'No document by name: the issuer signed it, and deviation lists exist because states make such faults',
  faceLength: 'The face records of New Zealand and the United Kingdom understate their lengths',
  contentType: "China's EF.SOD has the content type id-data",
  signerName: "Malaysia's and Ukraine's EF.SOD name the signer otherwise than its certificate does",
  signerExtensions: 'The CSCAs of China, Denmark, Estonia, Latvia, Slovenia and others have issued such certificates',
  noLengths: 'Chips of Canada, China, New Zealand and the United States have no extended length to state',
  shortIdentifier: 'Some chips, reportedly British, refuse short identifiers, so files are selected by their long ones',
  bareStatus: 'No known document: ICAO 9303-11 §9.8.4 makes the protected status optional',
  terminalTrouble: 'Any genuine passport whose state has not certified the terminal: what cannot be had is a warning',
};
