export type StepName =
  | 'read-public-files'
  | 'pace'
  | 'bac'
  | 'read-card-security'
  | 'read-security-object'
  | 'chip-authentication'
  | 'active-authentication'
  | 'read-data-groups'
  | 'verify-passport'
  | 'terminal-authentication'
  | 'read-sensitive-groups'
  | 'read-records'
  | 'pin-management'
  | 'verify-eid'
  | 'identify-card'
  | 'read-certificates'
  | 'mutual-authentication'
  | 'holder-authentication'
  | 'sign'
  | 'read-log'
  | 'verify-signature'
  | 'device-engagement'
  | 'session-establishment'
  | 'device-request'
  | 'verify-mdoc';

export interface StepOptions {
  /**
   * For tracing. Called as a protocol step begins; the function that it returns is called as the step ends, however
   * it ends. Steps can nest and repeat, and later releases may add names. It is told nothing of the document.
   */
  readonly onStep?: (name: StepName) => () => void;
}

export async function step<T>({ onStep }: StepOptions, name: StepName, work: () => T | Promise<T>): Promise<T> {
  const end = onStep?.(name);
  try {
    return await work();
  } finally {
    end?.();
  }
}
