import type { Result } from '../api/types.js';

/**
 * Managing a PIN verifies no card, and so is `indeterminate` even when it succeeds. A signature card whose certificate
 * was looked at and left in doubt is another matter.
 */
export function isErrand({ kind, verdict, checks }: Pick<Result, 'kind' | 'verdict' | 'checks'>): boolean {
  const isDone = checks.some(({ id, status }) => id === 'operation' && status === 'passed');
  const isInDoubt = checks.some(({ id, status }) => id !== 'device-authentication' && status === 'indeterminate');
  return verdict === 'indeterminate' && isDone && (kind === 'eid' || !isInDoubt);
}

export const ERRAND = {
  verdict: 'info',
  title: 'Done',
  advice: 'The card did as asked. It has not been verified.',
} as const;
