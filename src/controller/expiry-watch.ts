import type { Store } from "../sources/store.ts";
import type { Translation } from "../translate/translator.ts";

const CHECK_INTERVAL = 5_000;

/** Has an object translated again once a certificate of its own expires, which changes nothing in the store. */
export class ExpiryWatch {
  readonly #store: Store;
  readonly #expiries = new Map<string, number>();
  #timer: NodeJS.Timeout | undefined;

  constructor(store: Store) {
    this.#store = store;
  }

  follow({ reports }: Translation): void {
    for (const [key, report] of reports) {
      if (report && Number.isFinite(report.expiresAt)) this.#expiries.set(key, report.expiresAt);
      else this.#expiries.delete(key);
    }
    if (this.#expiries.size > 0) {
      this.#timer ??= setInterval(() => this.#check(), CHECK_INTERVAL).unref();
    } else {
      // A timer would keep a stopped library proxy in memory.
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
  }

  #check(): void {
    for (const [key, expiresAt] of this.#expiries) if (expiresAt < Date.now()) this.#store.touch(key);
  }
}
