import type { Period } from '../x509/index.js';
import type { Finding } from './types.js';

export const passed = (message: string): Finding<never> => ({ status: 'passed', message });

export function failed<Reason extends string>(reason: Reason, message: string): Finding<Reason> {
  return { status: 'failed', reason, message };
}

export function undecided<Reason extends string>(reason: Reason, message: string): Finding<Reason> {
  return { status: 'indeterminate', reason, message };
}

/** `2030-01-01T00:00:00Z`. */
export const timeText = (time: Date): string => time.toISOString().replace(/\.\d+Z$/, 'Z');

/** Both ends belong to a period, the last with its whole second (RFC 5280 §4.1.2.5). */
export function placeIn({ notBefore, notAfter }: Period, time: Date): 'before' | 'within' | 'after' {
  if (notBefore && time.getTime() < notBefore.getTime()) {
    return 'before';
  }
  return notAfter && time.getTime() >= notAfter.getTime() + 1000 ? 'after' : 'within';
}
