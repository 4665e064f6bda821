import type { Store } from "../sources/store.ts";
import type { Translation, Translator } from "../translate/translator.ts";
import { ExpiryWatch } from "./expiry-watch.ts";

export interface Follower {
  /** `seconds` is how long the translation took. */
  follow(translation: Translation, seconds: number): void;
}

/** Translates whenever the store changes. Resolves once the table is complete for the first time. */
export function reconcile(store: Store, translator: Translator, followers: Follower[]): Promise<void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  const all: Follower[] = [new ExpiryWatch(store), ...followers];
  let scheduled = false;

  const pass = (): void => {
    scheduled = false;
    const startedAt = performance.now();
    const translation = translator.update(store.takeChanges());
    const seconds = (performance.now() - startedAt) / 1000;
    for (const [key, wanted] of translation.demand) store.demand(key, wanted);
    for (const follower of all) follower.follow(translation, seconds);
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
