import type { Entries } from "./delta.ts";
import { type Host, rulesOf } from "./table.ts";
import type { Scaling } from "./upstream.ts";

export interface Scaled extends Scaling {
  pools: string[];
}

/** Follows which Deployments the table scales from zero, and the pools that they stand behind. */
export class ScaledTargets {
  /** By `NAMESPACE/NAME`. Where rules disagree, the more cautious figure holds. */
  readonly all = new Map<string, Scaled>();
  readonly #byHost = new Map<string, Scaled[]>();

  apply(hosts: Entries<Host>): void {
    let changed = false;
    for (const [name, host] of hosts) {
      const scaled = (host ? rulesOf(host) : []).flatMap(({ action }) =>
        action.type === "forward" && action.upstream.scaling
          ? { ...action.upstream.scaling, pools: action.backends.flatMap(({ pool }) => pool ?? []) }
          : [],
      );
      changed = this.#byHost.delete(name) || scaled.length > 0 || changed;
      if (scaled.length > 0) this.#byHost.set(name, scaled);
    }
    if (!changed) return;
    this.all.clear();
    for (const entry of [...this.#byHost.values()].flat()) {
      const { pools = [], idleAfter = 0, replicas = 0 } = this.all.get(entry.target) ?? {};
      this.all.set(entry.target, {
        ...entry,
        pools: [...new Set([...pools, ...entry.pools])],
        idleAfter: Math.max(idleAfter, entry.idleAfter),
        replicas: Math.max(replicas, entry.replicas),
      });
    }
  }
}
