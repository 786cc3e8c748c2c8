import { TrustStore } from '#pki';
import { accessKeyFromMrz, verifyPassport } from '#protocols';
import { type ExitStatus, UsageError, VERDICT_EXIT } from '../../exit.js';
import { renderResult } from '../../render/result.js';
import { note, renderJson } from '../../render/terminal.js';
import { loadTrustFiles } from '../../trust-files.js';
import { readPassportFolder } from './folder.js';
import { parseProfile, parseTime } from './options.js';

export interface VerifyPassportFlags {
  readonly trust: readonly string[];
  readonly at?: string;
  readonly profile: string;
  readonly mrz?: string;
  readonly json?: boolean;
}

export async function runVerifyPassport(named: string | undefined, flags: VerifyPassportFlags): Promise<ExitStatus> {
  // `--trust` takes every path that follows it, so a folder that comes last is among them.
  const trustPaths = [...flags.trust];
  const folder = named ?? (trustPaths.length > 1 ? trustPaths.pop() : undefined);
  if (folder === undefined) {
    throw new UsageError("name the folder with the passport's files: idgate verify passport DIR --trust PATH");
  }
  const at = parseTime(flags.at);
  const profile = parseProfile(flags.profile);
  const printed = flags.mrz === undefined ? undefined : accessKeyFromMrz(flags.mrz);
  const files = await readPassportFolder(folder);
  const trust = new TrustStore(await loadTrustFiles(trustPaths, { at, warn: note, assume: 'csca' }));

  const result = verifyPassport({ files }, { trust, at, profile, printed });
  process.stdout.write(flags.json ? renderJson(result) : renderResult(result));
  return VERDICT_EXIT[result.verdict];
}
