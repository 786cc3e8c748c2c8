export { type IacaName, iacaNameOf, isAmongIacas } from './iacas.js';
export { scopesOf } from './jwt.js';
export {
  type ServerMethod,
  type ServerToken,
  askingForTokens,
  tokensOfEngagement,
  tokensOfResponse,
  withoutTokens,
} from './tokens.js';
export { type ServerOptions, examineServerResponse } from './verify.js';
export { type ServerResponse, buildServerRequest, parseServerResponse } from './webapi.js';
