// The status lists that gateways have seen named in the MSOs of trusted issuers, for trust-sync to fetch.
import { encode, tryDecode } from '../format.js';
import type { SnapshotStorage } from './storage.js';

export interface WantedList {
  readonly uri: string;
  /** The key fingerprint of the IACA whose document named it. */
  readonly iaca: string;
  /** In base64: the root that the MSO names for the list, in place of the IACA. */
  readonly certificate?: string;
}

interface StoredWish extends WantedList {
  /** In days since 1970: a finer time would say when a holder passed. */
  readonly namedOn: number;
}

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

/** An issuer that gives each holder an address of their own fills its own share, and nobody else's. */
export const WANTED_LIMITS = {
  total: 1000,
  perIssuer: 100,
  days: 90,
  uriLength: 2000,
  certificateLength: 8000,
} as const;

const keyOf = ({ uri, iaca, certificate }: WantedList): string => JSON.stringify([uri, iaca, certificate]);
const dayOf = (at: Date): number => Math.floor(at.getTime() / DAY_MS);

function isFetchable({ uri, certificate = '' }: WantedList): boolean {
  const withinLimits = uri.length <= WANTED_LIMITS.uriLength && certificate.length <= WANTED_LIMITS.certificateLength;
  return withinLimits && /^https?:\/\/[\x21-\x7e]+$/i.test(uri) && URL.canParse(uri);
}

export class WantedLists {
  /** When this process last noted each, so that the store is not written for every traveller. */
  readonly #noted = new Map<string, number>();
  #turn: Promise<unknown> = Promise.resolve();

  constructor(private readonly storage: SnapshotStorage) {}

  /** False if the address is not fetched: it is not a web address, or a limit has been reached. */
  note(list: WantedList, at: Date): Promise<boolean> {
    const key = keyOf(list);
    if (at.getTime() - (this.#noted.get(key) ?? -Infinity) < HOUR_MS) {
      return Promise.resolve(true);
    }
    if (this.#noted.size >= WANTED_LIMITS.total) {
      this.#noted.clear();
    }
    this.#noted.set(key, at.getTime());
    // In turn, so that the limits hold. Several gateways at once can pass them by one each.
    const stored = this.#turn.then(() => this.#store(list, at));
    this.#turn = stored.catch(() => this.#noted.delete(key));
    return stored;
  }

  /** Those that a document has named lately. The rest are forgotten. */
  async current(at: Date): Promise<WantedList[]> {
    const texts = await this.storage.statuses('wanted');
    const wishes = texts.flatMap((text) => tryDecode(text, 'A wanted status list') ?? []) as StoredWish[];
    const isOld = ({ namedOn }: StoredWish): boolean => dayOf(at) - namedOn > WANTED_LIMITS.days;
    for (const wish of wishes.filter(isOld)) {
      await this.storage.putStatus(keyOf(wish), undefined, 'wanted');
    }
    return wishes.filter((wish) => !isOld(wish)).map(({ uri, iaca, certificate }) => ({ uri, iaca, certificate }));
  }

  async #store(list: WantedList, at: Date): Promise<boolean> {
    const { uri, iaca, certificate } = list;
    const others = (await this.current(at)).filter((other) => keyOf(other) !== keyOf(list));
    const hasRoom =
      others.length < WANTED_LIMITS.total &&
      others.filter((other) => other.iaca === iaca).length < WANTED_LIMITS.perIssuer;
    if (!hasRoom || !isFetchable(list)) {
      return false;
    }
    await this.storage.putStatus(keyOf(list), encode({ uri, iaca, certificate, namedOn: dayOf(at) }), 'wanted');
    return true;
  }
}
