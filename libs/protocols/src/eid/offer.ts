import { attempt } from '../attempt.js';
import { type SecurityInfos, parseSecurityInfos } from '../emrtd/security-infos/index.js';

export function hasGeneralAuthentication({ terminalAuthentication }: SecurityInfos): boolean {
  return terminalAuthentication.some(({ version }) => version === 2);
}

/** Whether a card's EF.CardAccess offers the general authentication procedure. */
export function offersEid(cardAccess: Buffer): boolean {
  return attempt(() => hasGeneralAuthentication(parseSecurityInfos(cardAccess))).value ?? false;
}
