import { applyEntries, type Delta } from "../table/delta.ts";
import type { Sensitive } from "../table/sensitive.ts";
import { FALLBACK_KEY_PAIR } from "../table/table.ts";
import { type CompiledRule, compileRule } from "./compile-rule.ts";
import type { Facilities } from "./filters/filter.ts";
import type { HealthChange } from "./health/definition.ts";
import { Router } from "./router/router.ts";
import { Demand } from "./upstream/demand.ts";
import { LivePool } from "./upstream/pool.ts";

/** The table as a worker runs it: compiled rules, and pools whose state outlives them. */
export class LiveTable {
  readonly secrets = new Map<string, Sensitive>();
  readonly pools = new Map<string, LivePool>();
  readonly router: Router<CompiledRule>;
  /** False until the first table has come. */
  loaded = false;
  /** Other secrets change their key with their content. */
  fallbackVersion = 0;

  readonly #demand: Demand;

  constructor(onUse: (targets: string[]) => void, facilities: Omit<Facilities, "secrets" | "pools" | "demand">) {
    this.#demand = new Demand(this.pools, onUse);
    const complete = { ...facilities, secrets: this.secrets, pools: this.pools, demand: this.#demand };
    this.router = new Router((rule) => compileRule(rule, complete), facilities.plugins);
  }

  /** Synchronous, so no request sees half a change. */
  apply({ secrets, pools, hosts }: Delta): void {
    applyEntries(this.secrets, secrets);
    if (secrets.some(([key]) => key === FALLBACK_KEY_PAIR)) this.fallbackVersion++;
    for (const [key, entry] of pools) {
      const pool = this.pools.get(key) ?? new LivePool(key);
      pool.update(entry ?? { endpoints: [] });
      if (entry) this.pools.set(key, pool);
      else this.pools.delete(key);
    }
    this.router.apply(hosts);
    this.#demand.apply(hosts);
    this.loaded = true;
    for (const [key] of pools) this.pools.get(key)?.releaseWaiters();
  }

  setHealth({ pool, check, endpoint, healthy }: HealthChange): void {
    this.pools.get(pool)?.setHealth(check, endpoint, healthy);
  }
}
