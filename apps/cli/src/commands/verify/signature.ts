import { FormatError, TrustStore, attempt, unwrapInput } from '#pki';
import { MAX_SIGNED_BYTES, type SignatureHash, type SignatureScheme, verifyCardSignature } from '#protocols';
import { type ExitStatus, VERDICT_EXIT } from '../../exit.js';
import { MIB, readLimited } from '../../input-files.js';
import { renderResult } from '../../render/result.js';
import { note, renderJson } from '../../render/terminal.js';
import { loadTrustFiles } from '../../trust-files.js';
import { parseProfile, parseTime } from './options.js';

export interface VerifySignatureFlags {
  readonly trust: readonly string[];
  readonly certificate?: readonly string[];
  readonly scheme?: string;
  readonly hash?: string;
  readonly at?: string;
  readonly profile: string;
  readonly json?: boolean;
}

/** `card sign` puts them after a signature that is not CMS. */
function certificatesBeside(signature: Buffer): Buffer[] {
  const objects = attempt(() => unwrapInput(signature));
  return objects instanceof FormatError ? [] : objects.slice(1);
}

export async function runVerifySignature(
  file: string,
  signatureFile: string,
  flags: VerifySignatureFlags,
): Promise<ExitStatus> {
  const [at, profile] = [parseTime(flags.at), parseProfile(flags.profile)];
  const data = await readLimited(file, MAX_SIGNED_BYTES);
  const signature = await readLimited(signatureFile, MIB);
  const named = await Promise.all((flags.certificate ?? []).map((path) => readLimited(path, MIB)));
  const trust = new TrustStore(await loadTrustFiles(flags.trust, { at, warn: note, assume: 'signature-ca' }));

  const document = {
    data,
    signature,
    certificates: [...certificatesBeside(signature), ...named],
    // The library refuses a name that it does not know.
    scheme: flags.scheme?.trim().toLowerCase() as SignatureScheme | undefined,
    hash: flags.hash?.trim().toLowerCase() as SignatureHash | undefined,
  };
  const result = verifyCardSignature(document, { trust, at, profile });
  process.stdout.write(flags.json ? renderJson(result) : renderResult(result));
  return VERDICT_EXIT[result.verdict];
}
