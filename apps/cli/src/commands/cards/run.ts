import { open, rm } from 'node:fs/promises';
import { toPem } from '#pki';
import type { SignatureCardData } from '#protocols';
import { errorCode } from '#runtime';
import { type ExitStatus, UsageError, VERDICT_EXIT } from '../../exit.js';
import { MIB, readLimited } from '../../input-files.js';
import { note, printable } from '../../render/terminal.js';
import { Keypad } from './keypad.js';
import { type SessionFlags, operationStatus, runSession } from './session.js';

export interface EidReadFlags extends SessionFlags {
  readonly request?: string;
  readonly fields?: string;
  readonly minimumAge?: string;
  readonly communityId?: string;
  readonly pseudonym?: true;
  readonly password?: string;
}

export interface CardFlags extends SessionFlags {
  readonly customerTerminal: boolean;
}

/** Without the flag, the gateway decides: it is a customer terminal if it has the keys of one. */
export const settingsOf = ({ customerTerminal }: CardFlags): object => (customerTerminal ? {} : { customerTerminal });

export interface SignFlags extends CardFlags {
  readonly out: string;
  readonly scheme?: string;
  readonly hash?: string;
}

/** In base64 it stays below the API's limit. */
const MAX_SIGNED_FILE_BYTES = 5 * MIB;

export async function readEid(flags: EidReadFlags): Promise<ExitStatus> {
  const { request, communityId, pseudonym, password } = flags;
  if (flags.minimumAge !== undefined && !/^\s*\d+\s*$/.test(flags.minimumAge)) {
    throw new UsageError('--minimum-age takes a whole number of years');
  }
  const fields = flags.fields?.split(/[\s,]+/).filter(Boolean);
  const minimumAge = flags.minimumAge === undefined ? undefined : Number(flags.minimumAge);
  const eid = { request, fields, minimumAge, communityId, pseudonym, password };
  return VERDICT_EXIT[(await runSession('/v1/sessions', { eid }, flags)).verdict];
}

export async function operate(task: object, flags: SessionFlags): Promise<ExitStatus> {
  return operationStatus(await runSession('/v1/sessions', task, flags, new Keypad(true)));
}

/** The file for the signature is made first, so that the holder does not sign in vain. */
export async function sign(path: string, flags: SignFlags): Promise<ExitStatus> {
  if (path === '-') {
    throw new UsageError('Name a file: standard input is for the PIN');
  }
  const data = (await readLimited(path, MAX_SIGNED_FILE_BYTES)).toString('base64');
  const out = await open(flags.out, 'wx').catch((error: unknown) => {
    const cause = errorCode(error) === 'EEXIST' ? 'it exists already' : errorCode(error);
    throw new UsageError(printable(`cannot write ${flags.out}: ${String(cause)}`));
  });
  let isWritten = false;
  try {
    const operation = { action: 'sign', data, scheme: flags.scheme, hash: flags.hash, ...settingsOf(flags) };
    const result = await runSession('/v1/signatures', { signature: operation }, flags);
    const { signature, certificates = [] } = result.data as Partial<SignatureCardData>;
    if (signature) {
      await out.writeFile(signature.cms ? Buffer.from(signature.cms, 'base64') : asPem(signature.value, certificates));
      isWritten = true;
      note(`Wrote ${signature.cms ? 'detached CMS' : 'the signature and its certificates'} to ${flags.out}`);
    }
    return VERDICT_EXIT[result.verdict];
  } finally {
    await out.close();
    await (isWritten ? undefined : rm(flags.out));
  }
}

/** For a format that CMS has no name for. `verify signature` reads it. */
function asPem(value: string, certificates: readonly string[]): string {
  const block = (label: string, base64: string): string => toPem(label, Buffer.from(base64, 'base64'));
  return [block('SIGNATURE', value), ...certificates.map((one) => block('CERTIFICATE', one))].join('');
}
