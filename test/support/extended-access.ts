import { createTerminalPki } from '#specimens';
import { at, issueSpecimen, readChip, summary } from './reading.js';

export const daysFromNow = (days) => new Date(at.getTime() + days * 86_400_000);
export const authority = (options = {}) => createTerminalPki({ at, type: 'inspection', ...options });

/** A passport with small images of two fingers and two irises, which trusts the first key of that CVCA. */
export const issueProtected = ({ root }, issue = {}) =>
  issueSpecimen({
    fingerprints: { width: 16 },
    irises: { width: 16 },
    terminalAuthentication: { trustPoints: [root] },
    ...issue,
  });

/** `requested` has `read`, or the reason why not, for each thing that was asked for. */
export async function readProtected(passport, options, chip = passport.chip()) {
  const result = await readChip(passport, chip.transmit, { read: ['fingerprints', 'iris'], ...options });
  const outcomes = Object.entries<{ status; reason? }>(result.data.extendedAccess?.requested ?? {});
  const requested = Object.fromEntries(outcomes.map(([name, { status, reason }]) => [name, reason ?? status]));
  return { ...summary(result), requested, data: result.data, result, chip };
}

/** A command that came in parts counts once. */
export const sent = (chip, ins) =>
  chip.commands.filter(({ apdu, command }) => command?.ins === ins && !(apdu[0] & 0x10));
