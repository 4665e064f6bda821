import type { ForwardAction } from "../../table/table.ts";
import type { Affinity, Upstream } from "../../table/upstream.ts";
import { UPSTREAM_DEFAULTS } from "../../table/upstream-defaults.ts";
import { checkDefinition, checkKey } from "../health/definition.ts";
import { REFUSALS, type Reply } from "../reply.ts";
import { dealSession, pinnedEndpoint } from "./affinity.ts";
import { type Balancer, type Caller, createBalancer } from "./balancer.ts";
import { type Dialect, type DialectContext, dialectOf } from "./dialect.ts";
import type { Endpoint } from "./endpoint.ts";
import type { EjectionPolicy, LivePool } from "./pool.ts";
import { weightedTurns } from "./weighted.ts";

export interface UpstreamContext extends DialectContext {
  readonly pools: ReadonlyMap<string, LivePool>;
  onEjection(pool: LivePool, endpoint: Endpoint): void;
}

export interface LiveBackend {
  readonly weight: number;
  readonly pool: LivePool | undefined;
  readonly dialect: Dialect;
  readonly check: string | undefined;
  readonly balancer: Balancer;
  readonly affinity: Affinity | undefined;
  readonly standIn: number | undefined;
}

/** Where one attempt goes. */
export interface Choice {
  readonly backend: LiveBackend;
  readonly pool: LivePool;
  readonly endpoint: Endpoint;
  /** The value for an affinity cookie, unless the client's already leads here. */
  readonly session?: string | undefined;
}

export interface Timeouts {
  readonly connect: number;
  readonly response: number;
  readonly idle: number;
  readonly send?: number | undefined;
}

/** Shares one object among all the rules that override nothing. */
function withDefaults<Settings extends object>(defaults: Settings, overrides: Partial<Settings> | undefined): Settings {
  return overrides ? { ...defaults, ...overrides } : defaults;
}

/** A rule's backends, and the policy for choosing among their endpoints. */
export class Backends {
  readonly spec: Upstream;
  readonly timeouts: Timeouts;
  readonly all: LiveBackend[];
  readonly #context: UpstreamContext;
  readonly #nextBackend: () => LiveBackend;
  readonly #ejection: EjectionPolicy;

  constructor({ backends, upstream }: ForwardAction, context: UpstreamContext) {
    this.spec = upstream;
    this.timeouts = withDefaults<Timeouts>(UPSTREAM_DEFAULTS.timeouts, upstream.timeouts);
    this.#context = context;
    this.all = backends.map((backend) => ({
      weight: backend.weight,
      pool: backend.pool === undefined ? undefined : context.pools.get(backend.pool),
      dialect: dialectOf(backend, context),
      check: upstream.healthCheck && checkKey(checkDefinition(upstream.healthCheck, backend)),
      balancer: createBalancer((backend.balancing ?? upstream).loadBalancer),
      affinity: (backend.balancing ?? upstream).affinity,
      standIn: backend.standIn,
    }));
    this.#nextBackend = weightedTurns(this.all);
    this.#ejection = withDefaults<EjectionPolicy>(UPSTREAM_DEFAULTS.ejection, upstream.ejection);
  }

  /** The backend alone, for when its own filters must run before an endpoint is chosen. Affinity beats `wanted`. */
  chooseBackend(caller: Caller, wanted?: LiveBackend): LiveBackend {
    let backend = this.#pinned(caller, this.all)?.backend ?? wanted ?? this.#nextBackend();
    while (backend.standIn !== undefined && !backend.pool?.endpoints.length)
      backend = this.all[backend.standIn] as LiveBackend;
    return backend;
  }

  choose(caller: Caller, backend?: LiveBackend): Choice | Reply {
    const choice =
      this.#pinned(caller, backend ? [backend] : this.all) ?? this.#balanced(caller, backend ?? this.#nextBackend());
    if ("status" in choice) return choice;
    const { maxPendingRequests } = this.spec.circuitBreaker ?? UPSTREAM_DEFAULTS.circuitBreaker;
    if (choice.pool.pendingRequests >= maxPendingRequests) return REFUSALS.circuitOpen;
    choice.pool.retryBudget.countRequest();
    choice.pool.wasAsked = true;
    return choice;
  }

  /**
   * Another endpoint of the same backend, if attempts and budget allow. `mayRepeat` lets a lone
   * endpoint be tried again, for failures that say nothing about its health.
   */
  chooseAgain(last: Choice, caller: Caller, tried: Endpoint[], mayRepeat: boolean): Choice | undefined {
    const { backend, pool } = last;
    const { attempts = UPSTREAM_DEFAULTS.retry.attempts, repeats } = this.spec.retry ?? {};
    if (tried.length >= attempts) return undefined;
    if (backend.affinity?.outlastsFailures && last.session === undefined)
      return pool.retryBudget.trySpend() ? last : undefined;
    const { preferred, all } = pool.candidates(backend.check);
    const untried = (endpoint: Endpoint): boolean => !tried.includes(endpoint);
    const options = [preferred.filter(untried), mayRepeat || repeats ? preferred : [], all.filter(untried)];
    const endpoints = options.find(({ length }) => length > 0);
    return endpoints && pool.retryBudget.trySpend() ? among(endpoints, backend, pool, caller) : undefined;
  }

  recordFailure({ pool, endpoint }: Choice): void {
    if (pool.recordFailure(endpoint, this.#ejection)) this.#context.onEjection(pool, endpoint);
  }

  #pinned({ headers }: Caller, backends: LiveBackend[]): Choice | undefined {
    for (const backend of backends) {
      const { pool, check, affinity } = backend;
      const endpoint = affinity && pool && pinnedEndpoint(affinity, headers, pool, check);
      if (pool && endpoint) return { backend, pool, endpoint };
    }
    return undefined;
  }

  #balanced(caller: Caller, backend: LiveBackend): Choice | Reply {
    const { pool, check } = backend;
    if (!pool) return REFUSALS.noService;
    const { preferred } = pool.candidates(check);
    if (preferred.length === 0) return pool.endpoints.length === 0 ? REFUSALS.noEndpoints : REFUSALS.unhealthy;
    return among(preferred, backend, pool, caller);
  }
}

function among(endpoints: readonly Endpoint[], backend: LiveBackend, pool: LivePool, caller: Caller): Choice {
  if (backend.affinity?.rebalances) return { backend, pool, ...dealSession(endpoints, pool, backend.check) };
  const endpoint = backend.balancer(endpoints, pool, caller);
  return { backend, pool, endpoint, session: backend.affinity && endpoint.id };
}
