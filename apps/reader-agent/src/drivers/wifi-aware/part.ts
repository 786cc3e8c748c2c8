import { type ECDH, createECDH } from 'node:crypto';
import type { HttpPeer, MdocRadios, WifiAwareTarget } from '#protocols/transport';
import type { Part, PartEvents } from '../parts.js';
import { type HookCommand, runHook } from './hook.js';
import { connectHttp } from './http-peer.js';
import { findHookProblem } from './program.js';

/** Group 19, which is P-256 (RFC 8110). The key's x-coordinate follows. */
const DH_GROUP = Buffer.of(0, 19);
const DH_KEY_BYTES = 32;
const WATCH_MS = 5000;

export class WifiAwarePart implements Part {
  private readonly drivers: MdocRadios;
  private readonly hooks = new Map<AbortController, Promise<void>>();
  /** Set while the hook's program is missing. */
  private timer?: NodeJS.Timeout;
  /** The key of the latest Handover Request. A station has one handover at a time. */
  private dhKey?: ECDH;

  constructor(
    private readonly hook: HookCommand,
    diffieHellman: boolean,
  ) {
    const createDhInfo = diffieHellman ? this.createDhInfo.bind(this) : undefined;
    this.drivers = { wifiAware: { connect: this.connect.bind(this), createDhInfo } };
  }

  /** None without the hook, so that a phone with another way takes that. */
  get radios(): MdocRadios {
    return this.timer ? {} : this.drivers;
  }

  start(events: PartEvents): void {
    const problem = findHookProblem(this.hook);
    if (problem) {
      events.failing(`${problem.message} ${problem.remedy ?? ''}`);
      this.timer = setInterval(() => {
        if (!findHookProblem(this.hook)) {
          this.stopWatching();
          events.working();
        }
      }, WATCH_MS).unref();
    }
  }

  async stop(): Promise<void> {
    this.stopWatching();
    const reason = new Error('Wi-Fi Aware has been stopped');
    await Promise.all([...this.hooks].map(([life, exited]) => (life.abort(reason), exited)));
  }

  private stopWatching(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private createDhInfo(): Buffer {
    this.dhKey = createECDH('prime256v1');
    return Buffer.concat([DH_GROUP, this.dhKey.generateKeys().subarray(1, 1 + DH_KEY_BYTES)]);
  }

  private async connect(target: WifiAwareTarget, signal: AbortSignal): Promise<HttpPeer> {
    signal.throwIfAborted();
    const life = new AbortController();
    signal.addEventListener('abort', () => {
      life.abort(signal.reason);
    });
    const { endpoint, lost, exited } = runHook(this.hook, this.requestFor(target), life.signal);
    this.hooks.set(life, exited);
    void exited.then(() => this.hooks.delete(life));
    return connectHttp(await endpoint, AbortSignal.any([life.signal, lost]));
  }

  private requestFor({
    serviceName,
    security,
    operatingClass,
    channelNumber,
    supportedBands,
  }: WifiAwareTarget): object {
    const privateKey = this.dhKey?.getPrivateKey('hex').padStart(2 * DH_KEY_BYTES, '0');
    this.dhKey = undefined;
    const secrets =
      'passphrase' in security
        ? { cipherSuite: 'NCS-SK-128', passphrase: security.passphrase }
        : {
            cipherSuite: 'NCS-PK-2WDH-128',
            readerDhInfo: security.readerDhInfo.toString('hex'),
            readerPrivateKey: privateKey,
            mdocDhInfo: security.mdocDhInfo.toString('hex'),
          };
    const radio = { operatingClass, channelNumber, supportedBands: supportedBands?.toString('hex') };
    return { version: 1, serviceName, ...secrets, ...radio };
  }
}
