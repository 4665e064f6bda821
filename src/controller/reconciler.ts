import type { Store } from "../sources/store.ts";
import type { Translation, Translator } from "../translate/translator.ts";

export interface Follower {
  follow(translation: Translation): void;
}

/** Translates whenever the store changes. Resolves once the table is complete for the first time. */
export function reconcile(store: Store, translator: Translator, followers: Follower[]): Promise<void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  let scheduled = false;

  const pass = (): void => {
    scheduled = false;
    const translation = translator.update(store.takeChanges());
    for (const [key, wanted] of translation.demand) store.demand(key, wanted);
    for (const follower of followers) follower.follow(translation);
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
