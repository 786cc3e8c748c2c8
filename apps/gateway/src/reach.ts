/** The groups of readers to which a caller is limited. Without them, it reaches everything. */
export interface Reach {
  readonly groups?: readonly string[];
}

/** What belongs to no group is out of reach for every caller that is limited. */
export function inReach({ groups }: Reach, group: unknown): boolean {
  return groups === undefined || groups.some((each) => each === group);
}
