const LOCALE = 'en-GB';
const DAY_MS = 86_400_000;

type Time = string | number | undefined;

function formatter(options: Intl.DateTimeFormatOptions): (time: Time) => string {
  const format = new Intl.DateTimeFormat(LOCALE, options);
  return (time) => (time === undefined || Number.isNaN(new Date(time).getTime()) ? '–' : format.format(new Date(time)));
}

export const dateTime = formatter({ dateStyle: 'medium', timeStyle: 'medium' });
export const clock = formatter({ timeStyle: 'medium' });
export const minute = formatter({ timeStyle: 'short' });
/** In UTC: a date of birth is the same day wherever the desk stands. */
export const day = formatter({ dateStyle: 'medium', timeZone: 'UTC' });

const COLLATOR = new Intl.Collator(LOCALE, { numeric: true });
/** `gate-2` comes before `gate-10`. */
export const naturally = (a: string, b: string): number => COLLATOR.compare(a, b);

export const count = (value: number): string => value.toLocaleString(LOCALE);
export const counted = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? '' : 's'}`;
export const percent = (share: number | undefined): string =>
  share === undefined ? '–' : `${(100 * share).toFixed(1).replace('.0', '')}%`;

export function duration(ms: number | undefined): string {
  if (ms === undefined) {
    return '–';
  }
  return ms < 1000 ? `${ms < 10 ? Number(ms.toFixed(1)) : Math.round(ms)} ms` : `${Number((ms / 1000).toFixed(1))} s`;
}

const RELATIVE = new Intl.RelativeTimeFormat(LOCALE);
const UNITS = [
  ['year', 365 * DAY_MS, 2],
  ['day', DAY_MS, 2],
  ['hour', 3_600_000, 2],
  ['minute', 60_000, 1],
] as const;

export function relative(time: Time): string {
  if (time === undefined) {
    return '–';
  }
  const ahead = new Date(time).getTime() - Date.now();
  const unit = UNITS.find(([, ms, least]) => Math.abs(ahead) >= least * ms);
  return unit ? RELATIVE.format(Math.trunc(ahead / unit[1]), unit[0]) : 'just now';
}

const ACRONYMS = /\b(api|bac|crl|csca|mac|mrz|ocsp|pace|pin|puk)\b/g;

/** `dateOfBirth`, `date_of_birth` and `date-of-birth` as `Date of birth`. `DG1` and `org.iso.18013.5.1` stay. */
export function label(name: string): string {
  if (!/^[a-z][\w-]*$/.test(name)) {
    return name;
  }
  const words = name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`).replace(/[_-]+/g, ' ');
  return words.replace(ACRONYMS, (word) => word.toUpperCase()).replace(/^./, (first) => first.toUpperCase());
}

/** Control characters and changes of direction could make one name look like another. */
export const visible = (text: string): string => text.replace(/(?!\n)[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, '\ufffd');

export const commonName = (subject: string): string => /(?:^|, )CN=((?:\\.|[^,])+)/.exec(subject)?.[1] ?? subject;

const REGIONS = new Intl.DisplayNames(LOCALE, { type: 'region' });
/** Codes in certificates that ISO 3166 does not have. */
const OTHER_STATES = new Map([
  ['UT', 'Utopia'],
  ['KS', 'Kosovo'],
]);

export function countryName(code: string): string {
  return OTHER_STATES.get(code) ?? (/^[A-Z]{2}$/.test(code) ? REGIONS.of(code) : undefined) ?? code;
}
