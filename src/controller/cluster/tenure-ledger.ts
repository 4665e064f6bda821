import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { type Identity, keyOf, type Objects } from "../../api/objects.ts";
import { targetOf } from "../../sources/kubernetes/api-target.ts";
import type { ClusterContext } from "../../sources/kubernetes/reflector.ts";
import { followObject } from "../../sources/kubernetes/source.ts";
import type { Store } from "../../sources/store.ts";
import { messageOf } from "../../telemetry/log.ts";
import type { TenureLookup } from "../../translate/hosts.ts";
import type { Tenure } from "../../translate/ownership.ts";
import { type Translation, tenureKey } from "../../translate/translator.ts";
import type { WriteQueue } from "./write-queue.ts";

/** The key carries the format's version. */
const DATA_KEY = "tenures.v1.json";

const tenures = z.record(z.string(), z.object({ owner: z.string().optional(), underWildcard: z.boolean() }));

/**
 * Remembers who was first on a host. A running replica knows that from what it has seen; for
 * contested hosts the leader also keeps it in a ConfigMap, which restarted and other replicas obey.
 */
export class TenureLedger {
  readonly #identity: Identity<"ConfigMap">;
  readonly #queue: WriteQueue;
  readonly #store: Store;
  readonly #contested = new Map<string, Tenure>();
  #saved = new Map<string, Tenure>();
  #version: string | undefined;
  #witnessing = false;

  constructor(identity: Identity<"ConfigMap">, queue: WriteQueue, store: Store) {
    this.#identity = identity;
    this.#queue = queue;
    this.#store = store;
  }

  readonly lookup: TenureLookup = (host, last, wildcardWasHeld) => {
    const witnessed = last ?? (wildcardWasHeld ? { underWildcard: true } : undefined);
    return this.#saved.get(host) ?? (this.#witnessing ? witnessed : undefined);
  };

  load(context: ClusterContext): Promise<void> {
    return followObject(context, this.#identity, (configMap) => {
      try {
        this.#version = configMap?.metadata.resourceVersion;
        this.#adopt(configMap);
      } catch (error) {
        context.log.error(
          { object: keyOf(this.#identity), problem: messageOf(error) },
          "the ledger of hosts cannot be read",
        );
      }
      this.save();
    });
  }

  /** The order in which objects arrive at start-up says nothing of who was first; from now on it does. */
  begin(): void {
    this.#witnessing = true;
  }

  follow({ tenures: changes }: Translation): void {
    for (const [host, tenure] of changes) {
      if (tenure)
        this.#contested.set(host, tenure.owner === undefined ? { underWildcard: tenure.underWildcard } : tenure);
      else if (!this.#contested.delete(host)) continue;
      this.save();
    }
  }

  save(): void {
    this.#queue.add(keyOf(this.#identity), async (writer) => {
      if (isDeepStrictEqual(this.#contested, this.#saved)) return;
      const { namespace, name } = this.#identity;
      const body = {
        metadata: { namespace, name, resourceVersion: this.#version },
        data: { [DATA_KEY]: JSON.stringify(Object.fromEntries(this.#contested)) },
      };
      if (this.#version === undefined) await writer.write("create", targetOf({ kind: "ConfigMap", namespace }), body);
      else await writer.write("update", targetOf(this.#identity), body);
    });
  }

  #adopt(configMap: Objects["ConfigMap"] | undefined): void {
    const before = this.#saved;
    this.#saved = new Map(Object.entries(tenures.parse(JSON.parse(configMap?.data?.[DATA_KEY] ?? "{}"))));
    for (const [host, tenure] of this.#saved)
      if (!isDeepStrictEqual(tenure, before.get(host))) this.#store.touch(tenureKey(host));
  }
}
