export { type SecurityInfoDescription, describeSecurityInfos } from './describe.js';
export type { FileId, TerminalAuthenticationInfo } from './eac.js';
export {
  type ActiveAuthenticationInfo,
  type ChipAuthenticationInfo,
  type ChipAuthenticationKeyInfo,
  type PaceDomainInfo,
  type PaceInfo,
  type SecurityInfo,
  type SecurityInfos,
  parseSecurityInfos,
} from './parse.js';
export {
  CHIP_AUTHENTICATION_PROTOCOLS,
  type ChipAuthenticationProtocol,
  PACE_PROTOCOLS,
  type PaceProtocol,
} from './protocols.js';
