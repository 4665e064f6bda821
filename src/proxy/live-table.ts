import { applyEntries, type Delta } from "../table/delta.ts";
import type { Sensitive } from "../table/sensitive.ts";
import type { Rule } from "../table/table.ts";
import type { HealthChange } from "./health/definition.ts";
import { Router } from "./router/router.ts";
import { Backends, type UpstreamContext } from "./upstream/backends.ts";
import { LivePool } from "./upstream/pool.ts";

export interface CompiledRule {
  readonly rule: Rule;
  /** Absent when the rule is broken. */
  readonly backends: Backends | undefined;
}

/** The table as a worker runs it: compiled rules, and pools whose state outlives them. */
export class LiveTable {
  readonly secrets = new Map<string, Sensitive>();
  readonly pools = new Map<string, LivePool>();
  readonly router: Router<CompiledRule>;
  /** False until the first table has come. */
  loaded = false;

  constructor(options: Pick<UpstreamContext, "maxHeaderSize" | "onEjection">) {
    const context = { ...options, secrets: this.secrets, pools: this.pools };
    this.router = new Router((rule) => ({
      rule,
      backends: rule.action.type === "forward" ? new Backends(rule.action, context) : undefined,
    }));
  }

  /** Synchronous, so no request sees half a change. */
  apply({ secrets, pools, hosts }: Delta): void {
    applyEntries(this.secrets, secrets);
    for (const [key, entry] of pools) {
      const pool = this.pools.get(key) ?? new LivePool(key);
      pool.update(entry ?? { endpoints: [] });
      if (entry) this.pools.set(key, pool);
      else this.pools.delete(key);
    }
    this.router.apply(hosts);
    this.loaded = true;
  }

  setHealth({ pool, check, endpoint, healthy }: HealthChange): void {
    this.pools.get(pool)?.setHealth(check, endpoint, healthy);
  }
}
