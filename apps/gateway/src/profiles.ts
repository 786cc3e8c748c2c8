import { PROFILES, type Profile, type ProfileName } from '#protocols';
import { type Config, ConfigError } from '#runtime';

export const PROFILE_NAMES = Object.keys(PROFILES) as [ProfileName, ...ProfileName[]];

export function profileNamed(name: string): Profile {
  if (!Object.hasOwn(PROFILES, name)) {
    throw new RangeError('No such profile');
  }
  return PROFILES[name as ProfileName];
}

export function profileFor({ profile, readerProfiles }: Config, readerId: string): string {
  return readerProfiles?.get(readerId) ?? profile;
}

export function checkProfiles({ profile, readerProfiles, auditPseudonymProfiles = [] }: Config): void {
  const named = [
    ['IDGATE_PROFILE', profile],
    ...auditPseudonymProfiles.map((name) => ['IDGATE_AUDIT_PSEUDONYM_PROFILES', name] as const),
    ...[...(readerProfiles?.values() ?? [])].map((name) => ['IDGATE_READER_PROFILES', name] as const),
  ] as const;
  for (const [setting, name] of named) {
    if (!Object.hasOwn(PROFILES, name)) {
      throw new ConfigError(
        `${setting} names the profile ${JSON.stringify(name)}; there are ${PROFILE_NAMES.join(', ')}`,
      );
    }
  }
}
