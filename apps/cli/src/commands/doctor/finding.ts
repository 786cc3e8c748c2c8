import type { Finding as PartFinding } from '#reader-agent';
import { errorMessage } from '#runtime';

export interface Finding extends Omit<PartFinding, 'status'> {
  /** `skipped`: it does not apply here, or cannot be seen from here. */
  readonly status: PartFinding['status'] | 'skipped';
}

export const ok = (message: string): Finding => ({ status: 'ok', message });
export const skipped = (message: string): Finding => ({ status: 'skipped', message });
export const warning = (message: string, remedy: string): Finding => ({ status: 'warning', message, remedy });

/** @param cause Words, or an error whose message is written for the user. */
export const failed = (cause: unknown, remedy: string): Finding => ({
  status: 'failed',
  message: errorMessage(cause),
  remedy,
});
