import { setTimeout as sleep } from "node:timers/promises";
import { decode } from "../../api/decode.ts";
import { type Identity, keyOf } from "../../api/objects.ts";
import { Backoff } from "../../network/backoff.ts";
import { messageOf } from "../../telemetry/log.ts";
import type { Loader, Store } from "../store.ts";
import { retryAfterOf, targetOf } from "./api-target.ts";
import { type ClusterContext, type RawObject, reflect } from "./reflector.ts";

type Bulky = "Secret" | "ConfigMap";

const PARALLEL_FETCHES = 8;

/** Holds only the Secrets or ConfigMaps that something refers to. A watch of metadata says when to fetch one again. */
export class OnDemandLoader implements Loader {
  readonly #kind: Bulky;
  readonly #store: Store;
  readonly #context: ClusterContext;
  readonly #watched: { namespace: string | undefined; name: string | undefined }[] = [];
  readonly #wanted = new Map<string, Identity<Bulky>>();
  readonly #stale = new Set<string>();
  readonly #fetching = new Set<string>();
  readonly #backoff = new Backoff(100, 10_000);

  constructor(kind: Bulky, store: Store, context: ClusterContext) {
    this.#kind = kind;
    this.#store = store;
    this.#context = context;
    store.loadOnDemand(kind, this);
  }

  /** Makes the objects of one namespace available, or of all, or the one with `name`. */
  watch(namespace: string | undefined, name?: string): Promise<void> {
    const kind = this.#kind;
    this.#watched.push({ namespace, name });
    const subscription = {
      target: targetOf({ kind, namespace }),
      changesOnly: true,
      fieldSelector: name && `metadata.name=${name}`,
    };
    return reflect(this.#context, subscription, {
      // Changes may have been missed before this list.
      onList: () => {
        for (const [key, wanted] of this.#wanted)
          if ((namespace ?? wanted.namespace) === wanted.namespace) this.#refresh(key);
      },
      onEvent: ({ metadata }) =>
        this.#refresh(keyOf({ kind, namespace: metadata.namespace ?? "", name: metadata.name ?? "" })),
    });
  }

  want(identity: Identity): void {
    const key = keyOf(identity);
    const inScope = this.#watched.some(
      ({ namespace = identity.namespace, name = identity.name }) =>
        namespace === identity.namespace && name === identity.name,
    );
    if (!inScope) return this.#store.delete(key);
    this.#wanted.set(key, identity as Identity<Bulky>);
    this.#refresh(key);
  }

  release(identity: Identity): void {
    this.#wanted.delete(keyOf(identity));
    this.#stale.delete(keyOf(identity));
  }

  #refresh(key: string): void {
    if (this.#wanted.has(key)) this.#stale.add(key);
    this.#fetchStale();
  }

  #fetchStale(): void {
    for (const key of this.#stale) {
      if (this.#fetching.size >= PARALLEL_FETCHES) return;
      // One fetch per key at a time, so that an old answer cannot overtake a newer one.
      if (this.#fetching.has(key)) continue;
      this.#stale.delete(key);
      this.#fetching.add(key);
      void this.#fetch(key).then(() => {
        this.#fetching.delete(key);
        this.#fetchStale();
      });
    }
  }

  async #fetch(key: string): Promise<void> {
    try {
      const raw = await this.#context.client.find<RawObject>(targetOf(this.#wanted.get(key) as Identity<Bulky>));
      this.#backoff.reset();
      if (!this.#wanted.has(key)) return;
      const object = raw && decode(this.#kind, raw, "cluster").object;
      if (object) this.#store.put(object);
      else this.#store.delete(key);
    } catch (error) {
      this.#context.log.error({ object: key }, messageOf(error));
      await sleep(Math.max(this.#backoff.next(), retryAfterOf(error)));
      this.#refresh(key);
    }
  }
}
