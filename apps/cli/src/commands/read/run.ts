import { randomBytes } from 'node:crypto';
import { open } from 'node:fs/promises';
import { repairWarnings } from '#messaging';
import { TrustStore } from '#pki';
import {
  Aborted,
  type InspectOptions,
  type PassportFiles,
  type Result,
  abortedResult,
  inspectPassport,
  localChannel,
} from '#protocols';
import { openTrustSnapshots } from '#store';
import { type ExitStatus, VERDICT_EXIT } from '../../exit.js';
import { readConfig } from '../../process.js';
import { renderResult } from '../../render/result.js';
import { note, renderJson } from '../../render/terminal.js';
import { loadTrustFiles } from '../../trust-files.js';
import { parseProfile } from '../verify/options.js';
import { type GivenKey, accessKeyOf } from './access-key.js';
import { prepareDump, writeDump, writing } from './dump.js';
import { type LocalReader, openLocalReader, transmitTo } from './local-card.js';
import { Trace } from './trace.js';

export interface ReadFlags {
  readonly mrz?: string;
  readonly can?: string;
  readonly trust?: readonly string[];
  readonly profile: string;
  readonly reader?: string;
  readonly shortApdus?: true;
  readonly wait: number;
  readonly dump?: string;
  readonly trace?: string;
  readonly json?: true;
}

type Options = Omit<InspectOptions, 'at' | 'random' | 'accessKey'> & Partial<GivenKey>;

async function loadTrust({ trust }: ReadFlags): Promise<TrustStore> {
  if (trust) {
    return new TrustStore(await loadTrustFiles(trust, { at: new Date(), warn: note, assume: 'csca' }));
  }
  const { store, material } = await openTrustSnapshots(readConfig(), undefined).latest();
  if (material.anchors.length === 0) {
    note('No issuer is trusted, so the verdict is at best indeterminate. --trust takes a master list or a CSCA');
  }
  return store;
}

async function inspect(reader: LocalReader, waitMs: number, options: Options, trace: Trace): Promise<Result> {
  note(`Lay the document on ${reader.device}`);
  trace.add(`reader ${reader.device}`);
  const card = await reader.card(waitMs);
  if (!card) {
    const stats = { durationMs: 0, roundTrips: 0, apdus: 0 };
    return abortedResult('passport', new Aborted('no-document'), stats, { ...options, at: new Date() });
  }
  trace.add(`extended length ${card.extendedLength ? 'allowed' : 'not allowed'}`);
  const channel = { ...localChannel(trace.around(transmitTo(card)), card), atr: card.atr };
  const result = await inspectPassport(channel, {
    ...options,
    at: new Date(),
    random: randomBytes,
    onStep: (name) => {
      trace.add(`step ${name}`);
      return () => undefined;
    },
  });
  return { ...result, warnings: [...result.warnings, ...repairWarnings(options.scan)] };
}

/** What cannot be written is found out before the document is asked for. */
async function readOn(reader: LocalReader, flags: ReadFlags, options: Options): Promise<ExitStatus> {
  const { dump, trace: tracePath } = flags;
  if (dump !== undefined) {
    await prepareDump(dump);
  }
  const traceFile = tracePath === undefined ? undefined : await writing(tracePath, () => open(tracePath, 'wx'));
  const trace = new Trace();
  const read: { files?: PassportFiles } = {};
  try {
    const onFiles = (files: PassportFiles): void => void (read.files = files);
    const result = await inspect(reader, flags.wait * 1000, { ...options, onFiles }, trace);
    trace.conclude(result);
    process.stdout.write(flags.json ? renderJson(result) : renderResult(result));
    if (dump !== undefined && read.files) {
      await writeDump(dump, read.files);
      note(`The files are in ${dump}. They are personal data`);
    }
    return VERDICT_EXIT[result.verdict];
  } finally {
    await traceFile?.writeFile(trace.toString());
    await traceFile?.close();
  }
}

export async function runRead(flags: ReadFlags): Promise<ExitStatus> {
  const profile = parseProfile(flags.profile);
  const trust = await loadTrust(flags);
  // Before the reader is opened: a document is often laid down only after it has been scanned.
  const key = await accessKeyOf(flags);
  const reader = await openLocalReader({ name: flags.reader, extendedLength: flags.shortApdus && false });
  try {
    return await readOn(reader, flags, { trust, profile, ...key });
  } finally {
    await reader.close();
  }
}
