import { hostAndPort } from "../../network/addresses.ts";
import type { Delta } from "../../table/delta.ts";
import { type Host, rulesOf, type Table } from "../../table/table.ts";
import type { Logger } from "../../telemetry/log.ts";
import type { ProxySettings } from "../settings.ts";
import type { Peer } from "../upstream/transport.ts";
import { type CheckDefinition, checkDefinition, checkKey, type HealthChange } from "./definition.ts";
import { Monitor, type MonitorContext } from "./monitor.ts";

interface PoolCheck {
  pool: string;
  key: string;
  definition: CheckDefinition;
}

/** A monitor, and the pools that hear from it. */
interface Subscription {
  monitor: Monitor;
  check: string;
  endpoint: string;
  pools: Set<string>;
}

/** Keeps one monitor running per endpoint and definition in the table, however many rules ask for it. */
export class HealthChecks {
  readonly #table: Table;
  readonly #context: MonitorContext;
  readonly #log: Logger;
  readonly #publish: (change: HealthChange) => void;
  readonly #checksByHost = new Map<string, PoolCheck[]>();
  readonly #subscriptions = new Map<string, Subscription>();
  #checkedPools = new Set<string>();

  constructor(table: Table, { engine, limits }: ProxySettings, log: Logger, publish: (change: HealthChange) => void) {
    this.#table = table;
    this.#context = { secrets: table.secrets, maxHeaderSize: limits.maxHeaderSize, engine };
    this.#log = log;
    this.#publish = publish;
  }

  /** Call after `delta` is applied to the table. */
  follow({ hosts, pools }: Delta): void {
    let touched = pools.some(([key]) => this.#checkedPools.has(key));
    for (const [name, host] of hosts) {
      const checks = host ? checksOf(host) : [];
      if (this.#checksByHost.delete(name) || checks.length > 0) touched = true;
      if (checks.length > 0) this.#checksByHost.set(name, checks);
    }
    if (touched) this.#reconcile();
  }

  failing(): HealthChange[] {
    return [...this.#subscriptions.values()]
      .filter(({ monitor }) => !monitor.healthy)
      .flatMap(({ check, endpoint, pools }) => [...pools].map((pool) => ({ pool, check, endpoint, healthy: false })));
  }

  /** Tells whether an endpoint fails any check, as things stand now. */
  unhealthy(): (pool: string, endpoint: string) => boolean {
    const failing = new Set(this.failing().map(({ pool, endpoint }) => `${pool} ${endpoint}`));
    return (pool, endpoint) => failing.has(`${pool} ${endpoint}`);
  }

  #reconcile(): void {
    const wanted = new Map<Subscription, Set<string>>();
    const checks = [...this.#checksByHost.values()].flat();
    this.#checkedPools = new Set(checks.map(({ pool }) => pool));
    for (const check of checks) {
      for (const endpoint of this.#table.pools.get(check.pool)?.endpoints ?? []) {
        const subscription = this.#subscribe(endpoint, check);
        wanted.set(subscription, (wanted.get(subscription) ?? new Set<string>()).add(check.pool));
      }
    }
    for (const [id, subscription] of this.#subscriptions) {
      const { monitor, check, endpoint, pools: before } = subscription;
      subscription.pools = wanted.get(subscription) ?? new Set();
      // A pool that joins a failing monitor must hear of it, and one that leaves must forget it.
      for (const pool of monitor.healthy ? [] : before.symmetricDifference(subscription.pools)) {
        this.#publish({ pool, check, endpoint, healthy: before.has(pool) });
      }
      if (subscription.pools.size > 0) continue;
      monitor.stop();
      this.#subscriptions.delete(id);
    }
  }

  #subscribe(peer: Peer, { key: check, definition }: PoolCheck): Subscription {
    const endpoint = hostAndPort(peer.address, peer.port);
    const id = `${endpoint} ${check}`;
    const subscription: Subscription = this.#subscriptions.get(id) ?? {
      monitor: new Monitor(peer, definition, this.#context, () => this.#announce(subscription)),
      check,
      endpoint,
      pools: new Set(),
    };
    this.#subscriptions.set(id, subscription);
    return subscription;
  }

  #announce({ monitor: { healthy, problem }, check, endpoint, pools }: Subscription): void {
    if (healthy) this.#log.info({ endpoint, backends: [...pools] }, "endpoint is healthy again");
    else this.#log.warn({ endpoint, backends: [...pools], problem }, "endpoint is unhealthy");
    for (const pool of pools) this.#publish({ pool, check, endpoint, healthy });
  }
}

function checksOf(host: Host): PoolCheck[] {
  return rulesOf(host).flatMap(({ action }) => {
    const check = action.type === "forward" && action.upstream.healthCheck;
    if (!check) return [];
    return action.backends.flatMap((backend) => {
      const definition = checkDefinition(check, backend);
      return backend.pool === undefined ? [] : { pool: backend.pool, key: checkKey(definition), definition };
    });
  });
}
