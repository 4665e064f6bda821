import type { Entries } from "../../table/delta.ts";
import { ScaledTargets } from "../../table/scaling.ts";
import type { Host } from "../../table/table.ts";
import type { LivePool } from "./pool.ts";

const REPORT_INTERVAL = 500;

/** Tells the controller which scaled Deployments are in use: held for, asked, or carrying a stream, by any rule. */
export class Demand {
  readonly #targets = new ScaledTargets();
  readonly #pools: ReadonlyMap<string, LivePool>;
  readonly #onUse: (targets: string[]) => void;
  #timer: NodeJS.Timeout | undefined;

  constructor(pools: ReadonlyMap<string, LivePool>, onUse: (targets: string[]) => void) {
    this.#pools = pools;
    this.#onUse = onUse;
  }

  apply(hosts: Entries<Host>): void {
    this.#targets.apply(hosts);
    if (this.#targets.all.size > 0) this.#timer ??= setInterval(() => this.report(), REPORT_INTERVAL).unref();
    else this.#timer = void clearInterval(this.#timer);
  }

  report(): void {
    const scaled = [...this.#targets.all.values()].map(({ target, pools }) => ({
      target,
      pools: pools.flatMap((key) => this.#pools.get(key) ?? []),
    }));
    const used = scaled.filter(({ pools }) => pools.some(isInUse)).map(({ target }) => target);
    for (const pool of scaled.flatMap(({ pools }) => pools)) pool.wasAsked = false;
    if (used.length > 0) this.#onUse(used);
  }
}

const isInUse = ({ wasAsked, waiters, endpoints }: LivePool): boolean =>
  wasAsked || waiters.size > 0 || endpoints.some(({ activeRequests }) => activeRequests > 0);
