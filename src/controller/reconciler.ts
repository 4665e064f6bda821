import type { Store } from "../sources/store.ts";
import type { Translation, Translator } from "../translate/translator.ts";

export interface Follower {
  /** `seconds` is how long the translation took. */
  follow(translation: Translation, seconds: number): void;
}

const EXPIRY_CHECK_INTERVAL = 5_000;

/** Translates whenever the store changes. Resolves once the table is complete for the first time. */
export function reconcile(store: Store, translator: Translator, followers: Follower[]): Promise<void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  let scheduled = false;

  const expiries = new Map<string, number>();
  setInterval(() => {
    for (const [key, expiresAt] of expiries) if (expiresAt < Date.now()) store.touch(key);
  }, EXPIRY_CHECK_INTERVAL).unref();

  const pass = (): void => {
    scheduled = false;
    const startedAt = performance.now();
    const translation = translator.update(store.takeChanges());
    const seconds = (performance.now() - startedAt) / 1000;
    for (const [key, wanted] of translation.demand) store.demand(key, wanted);
    for (const [key, report] of translation.reports) {
      if (report && Number.isFinite(report.expiresAt)) expiries.set(key, report.expiresAt);
      else expiries.delete(key);
    }
    for (const follower of followers) follower.follow(translation, seconds);
    if (translator.complete) resolve();
  };

  // No timer: changes that arrive together share a pass, and a lone one waits for nothing.
  store.onChange = () => {
    if (!scheduled) setImmediate(pass);
    scheduled = true;
  };
  store.onChange();
  return promise;
}
