// The key or token in use. It lasts as long as the tab.
import { createStore } from '../ui/store.js';

const STORAGE_KEY = 'idgate.credential';

export interface Credential {
  readonly token?: string;
  /** Why the last one was given up. */
  readonly refusal?: string;
}

/** A locked-down browser has no storage. Reloading then signs out. */
function withStorage<T>(work: (storage: Storage) => T): T | undefined {
  try {
    return work(sessionStorage);
  } catch {
    return undefined;
  }
}

export const credential = createStore<Credential>({
  token: withStorage((storage) => storage.getItem(STORAGE_KEY)) ?? undefined,
});

export function signOut(refusal?: string): void {
  withStorage((storage) => {
    storage.removeItem(STORAGE_KEY);
  });
  credential.set({ refusal });
}

/** Takes a credential as people paste it: with spaces, quotes, or the word Bearer. */
export function signIn(pasted: string): void {
  const token = pasted.replace(/^\s*(bearer\s+|key=)/i, '').replace(/[\s"'\p{Cf}]/gu, '');
  if (!/^[!-~]+$/.test(token)) {
    signOut('This is not a key or a token.');
    return;
  }
  withStorage((storage) => {
    storage.setItem(STORAGE_KEY, token);
  });
  credential.set({ token });
}

/** `#key=KEY&page=/desk` signs in. A fragment is never sent to a server, and leaves the address bar at once. */
export function followSignInLinks(): void {
  const follow = (): void => {
    const link = new URLSearchParams(location.hash.slice(1));
    const key = link.get('key');
    if (key !== null) {
      history.replaceState(null, '', `#${link.get('page') ?? '/'}`);
      signIn(key);
    }
  };
  follow();
  addEventListener('hashchange', follow);
}
