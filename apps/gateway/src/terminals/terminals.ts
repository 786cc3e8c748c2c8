// The terminals of a running gateway: those of a folder, followed as it changes.
import type { Right, Terminal, TerminalChoice, TerminalSource, TerminalType } from '#pki';
import { type Config, type Logger, StartupError, errorMessage, silentLogger } from '#runtime';
import { type Entry, entriesOf } from './entries.js';
import { TerminalError } from './errors.js';
import { type FolderFile, readFolder, terminalFolder } from './folder.js';
import { Holdings } from './holdings.js';
import { type FileProblem, type TerminalsStatus, fileProblems, statusOf, terminalMetrics } from './status.js';
import { Token } from './token/token.js';

export interface TerminalsOptions {
  readonly folder: string;
  /** It is closed with the terminals. */
  readonly token?: Token | undefined;
  readonly logger?: Logger;
  readonly pollMs?: number;
}

/** Polled, since a mounted volume or a network share sends no events. */
const POLL_MS = 2000;
/** So once a minute. */
const POLLS_PER_TOKEN_CHECK = 30;

export class Terminals implements TerminalSource {
  private files: readonly FolderFile[] = [];
  private holdings = new Holdings([], undefined);
  /** By file name: the entries that were in use when the file was last sound. */
  private lastGood = new Map<string, readonly Entry[]>();
  private problems: readonly FileProblem[] = [];
  private readonly faults = new Map<'folder' | 'token', string>();
  private loading: Promise<void> = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;
  private closed = false;
  private readonly logger: Logger;

  private constructor(private readonly options: TerminalsOptions) {
    this.logger = options.logger ?? silentLogger;
  }

  /** A folder that is not there yet is no fault. One that cannot be read, or is of a newer format, is a StartupError. */
  static async open(options: TerminalsOptions): Promise<Terminals> {
    const terminals = new Terminals(options);
    try {
      await terminals.load();
    } catch (error) {
      throw error instanceof TerminalError ? new StartupError(error.message) : error;
    }
    terminals.poll();
    return terminals;
  }

  has(type: TerminalType): boolean {
    return this.holdings.set.has(type);
  }

  valid(type: TerminalType, at: Date): Terminal[] {
    return this.holdings.set.valid(type, at).map((terminal) => this.watched(terminal));
  }

  choose(type: TerminalType, trustPoints: readonly string[], at: Date, wanted?: readonly Right[]): TerminalChoice {
    const choice = this.holdings.set.choose(type, trustPoints, at, wanted);
    return 'problem' in choice ? choice : { ...choice, terminal: this.watched(choice.terminal) };
  }

  status(at = new Date()): TerminalsStatus {
    const faults = [...this.faults.values()].map((message) => ({ message }));
    return { ...statusOf(this.files, this.holdings, at), problems: [...faults, ...this.problems] };
  }

  /** In the Prometheus text format. */
  metrics(at = new Date()): string {
    return terminalMetrics(this.status(at));
  }

  /** Looks at the folder now. If it cannot be read, the terminals stay as they are. */
  reload(): Promise<void> {
    this.loading = this.loading.then(() => this.noting('folder', this.load()).catch(() => undefined));
    return this.loading;
  }

  /** Has the newest key in the token sign, so that a fault shows in `status` before a traveller meets it. */
  async checkToken(): Promise<void> {
    const route = this.holdings.set.routes.find(({ key }) => this.holdings.isInToken(key));
    if (route) {
      await this.noting('token', route.terminal.sign(Buffer.from('idgate key check'))).catch(() => undefined);
    } else {
      this.faults.delete('token');
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.timer);
    await this.loading;
    this.options.token?.close();
  }

  private poll(count = 1): void {
    if (!this.closed) {
      const look = async (): Promise<void> => {
        await this.reload();
        if (count % POLLS_PER_TOKEN_CHECK === 0) {
          void this.checkToken();
        }
        this.poll(count + 1);
      };
      this.timer = setTimeout(() => void look(), this.options.pollMs ?? POLL_MS).unref();
    }
  }

  private watched(terminal: Terminal): Terminal {
    const inToken = this.holdings.set.routes.some(
      (route) => route.terminal === terminal && this.holdings.isInToken(route.key),
    );
    return inToken ? { ...terminal, sign: (data) => this.noting('token', terminal.sign(data)) } : terminal;
  }

  /** Keeps a failure for `status` until the next success, and logs it once. */
  private async noting<T>(part: 'folder' | 'token', work: Promise<T>): Promise<T> {
    try {
      const result = await work;
      this.faults.delete(part);
      return result;
    } catch (error) {
      if (!this.closed && this.faults.get(part) !== errorMessage(error)) {
        this.logger.error(errorMessage(error));
      }
      this.faults.set(part, errorMessage(error));
      throw error;
    }
  }

  private async load(): Promise<void> {
    const files = await readFolder(this.options.folder, this.files);
    if (files.length === this.files.length && files.every((file, index) => file === this.files[index])) {
      return;
    }
    const entries = files.flatMap((file) => file.entries);
    const asFound = new Holdings(entries, this.options.token);
    const kept = this.keepLastGood(files, asFound);
    const whole = kept.length > 0 ? new Holdings([...entries, ...kept], this.options.token) : asFound;
    this.holdings = whole.withoutFalsePredecessors(this.holdings);
    this.files = files;

    const known = new Set(this.problems.map((problem) => JSON.stringify(problem)));
    this.problems = fileProblems(files, asFound);
    for (const { file, message } of this.problems.filter((problem) => !known.has(JSON.stringify(problem)))) {
      this.logger.warn({ file }, `A terminal file cannot be used: ${message}`);
    }
    const certificates = entriesOf('certificate', entries).length;
    this.logger.info({ certificates, terminals: this.holdings.set.routes.length }, 'Read the terminal folder');
    void this.checkToken();
  }

  /**
   * A file that is half written or wrong, or whose key or certificate has yet to follow, still stands for what it
   * held before. Only deleting a file, or replacing it with one that works, takes its entries away.
   */
  private keepLastGood(files: readonly FolderFile[], asFound: Holdings): Entry[] {
    const next = new Map<string, readonly Entry[]>();
    const kept: Entry[] = [];
    for (const { name, entries } of files) {
      const used = entries.filter((entry) => asFound.uses(entry));
      const before = this.lastGood.get(name);
      const keeps = before?.length && (used.length === 0 || used.length < entries.length);
      next.set(name, keeps ? before : used);
      kept.push(...(keeps ? before.filter((entry) => !entries.includes(entry)) : []));
    }
    this.lastGood = next;
    return kept;
  }
}

/** The terminals of IDGATE_TERMINAL_DIR, with the token of the IDGATE_PKCS11_* settings. */
export function openTerminals(config: Config, logger?: Logger): Promise<Terminals> {
  return Terminals.open({ folder: terminalFolder(config), token: Token.of(config), ...(logger && { logger }) });
}
