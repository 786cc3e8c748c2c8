const DAY_MS = 86_400_000;

/** The time that many days later, in whole seconds as certificates hold it. */
export function addDays(time: Date, days: number): Date {
  return new Date(Math.floor((time.getTime() + days * DAY_MS) / 1000) * 1000);
}

export function earliest(a: Date, b: Date): Date {
  return a < b ? a : b;
}

/** YYYYMMDDhhmmss in UTC. */
export function timeDigits(time: Date): string {
  return time.toISOString().replace(/\D/g, '').slice(0, 14);
}
