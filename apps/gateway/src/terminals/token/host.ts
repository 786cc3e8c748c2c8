// The child process that holds the PKCS #11 module. A vendor's library that blocks, hangs or crashes does so here.
import type { TokenAnswer, TokenCall, TokenLogin } from './messages.js';
import { TokenSession } from './session.js';

let session: TokenSession | undefined;

function run({ operation, argument }: TokenCall): unknown {
  if (operation === 'open') {
    session = new TokenSession(argument as TokenLogin);
    return null;
  }
  return session?.[operation](argument as never);
}

function answer(call: TokenCall): TokenAnswer {
  try {
    return { result: run(call) };
  } catch (error) {
    return { error: (error as Error).message };
  }
}

process.on('message', (call: TokenCall) => process.send?.(answer(call), () => undefined));
process.on('disconnect', () => process.exit());
// Ctrl-C reaches the whole process group, and the gateway still needs signatures while its sessions finish.
process.on('SIGINT', () => undefined).on('SIGTERM', () => undefined);
