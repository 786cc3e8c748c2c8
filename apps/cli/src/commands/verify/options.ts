// The options that every kind of document shares.
import { PROFILES, type Profile } from '#protocols';
import { UsageError } from '../../exit.js';

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/;

/** ISO 8601 alone, and UTC unless it names a zone, so that a command means the same on every machine. */
export function parseTime(text: string | undefined, flag = '--at'): Date {
  if (text === undefined) {
    return new Date();
  }
  const [, day = '', clock = '00:00', zone = 'Z'] = ISO_TIME.exec(text.trim().toUpperCase()) ?? [];
  const offset = zone.replace(/^(...):?(..)?$/, (_, hours: string, minutes?: string) => `${hours}:${minutes ?? '00'}`);
  const time = new Date(`${day}T${clock}${offset}`);
  // Date would take 30 February for a day in March.
  if (Number.isNaN(time.getTime()) || !new Date(`${day}T00:00Z`).toISOString().startsWith(day)) {
    throw new UsageError(`${flag} takes a time with the year first, such as 2024-05-01 or 2024-05-01T09:30:00+02:00`);
  }
  return time;
}

export function parseProfile(name: string): Profile {
  const profiles: Profile[] = Object.values(PROFILES);
  const profile = profiles.find((candidate) => candidate.name === name.trim().toLowerCase());
  if (profile === undefined) {
    throw new UsageError(`--profile takes one of: ${profiles.map((candidate) => candidate.name).join(', ')}`);
  }
  return profile;
}
