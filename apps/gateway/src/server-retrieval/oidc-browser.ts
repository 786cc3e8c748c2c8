import type { OutboundReply } from '#runtime';
import type { Browsing } from './call.js';

const MAX_COOKIES = 32;

/**
 * As much of a browser as an authorization request needs: providers keep its state in cookies between redirects. They
 * last for one request, so that no holder's session can answer for the next, and go back only to their own origin.
 */
export class Browser implements Browsing {
  readonly #cookies = new Map<string, { readonly origin: string; readonly pair: string }>();

  constructor(private readonly redirectUri: string) {}

  isLast(url: URL): boolean {
    return url.href.split(/[?#]/, 1)[0] === this.redirectUri;
  }

  headersFor({ origin }: URL): Record<string, string> {
    const pairs = [...this.#cookies.values()].filter((cookie) => cookie.origin === origin).map(({ pair }) => pair);
    return pairs.length > 0 ? { cookie: pairs.join('; ') } : {};
  }

  note({ origin }: URL, { headers }: OutboundReply): void {
    for (const cookie of headers['set-cookie'] ?? []) {
      const [, name = '', value = ''] = /^([^=;]+)=([^;]*)/.exec(cookie) ?? [];
      this.#cookies.delete(`${origin} ${name}`);
      if (value !== '' && this.#cookies.size < MAX_COOKIES) {
        this.#cookies.set(`${origin} ${name}`, { origin, pair: `${name}=${value}` });
      }
    }
  }
}
