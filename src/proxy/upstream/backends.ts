import type { ForwardAction } from "../../table/table.ts";
import type { Affinity, Upstream } from "../../table/upstream.ts";
import { UPSTREAM_DEFAULTS } from "../../table/upstream-defaults.ts";
import { checkDefinition, checkKey } from "../health/definition.ts";
import { cookieValue } from "../http/headers.ts";
import { REFUSALS, type Reply } from "../reply.ts";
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
}

/** Where one attempt goes. */
export interface Choice {
  readonly backend: LiveBackend;
  readonly pool: LivePool;
  readonly endpoint: Endpoint;
  /** The client's affinity cookie already names this endpoint. */
  readonly pinned: boolean;
}

export interface Timeouts {
  readonly connect: number;
  readonly response: number;
  readonly idle: number;
}

/** Shares one object among all the rules that override nothing. */
function withDefaults<Settings extends object>(defaults: Settings, overrides: Partial<Settings> | undefined): Settings {
  return overrides ? { ...defaults, ...overrides } : defaults;
}

/** A rule's backends, and the policy for choosing among their endpoints. */
export class Backends {
  readonly spec: Upstream;
  readonly timeouts: Timeouts;
  readonly affinity: Affinity | undefined;
  readonly #context: UpstreamContext;
  readonly all: LiveBackend[];
  readonly #nextBackend: () => LiveBackend;
  readonly #balancer: Balancer;
  readonly #ejection: EjectionPolicy;

  constructor({ backends, upstream }: ForwardAction, context: UpstreamContext) {
    this.spec = upstream;
    this.timeouts = withDefaults<Timeouts>(UPSTREAM_DEFAULTS.timeouts, upstream.timeouts);
    this.affinity = upstream.affinity;
    this.#context = context;
    this.all = backends.map((backend) => ({
      weight: backend.weight,
      pool: backend.pool === undefined ? undefined : context.pools.get(backend.pool),
      dialect: dialectOf(backend, context),
      check: upstream.healthCheck && checkKey(checkDefinition(upstream.healthCheck, backend)),
    }));
    this.#nextBackend = weightedTurns(this.all);
    this.#balancer = createBalancer(upstream.loadBalancer);
    this.#ejection = withDefaults<EjectionPolicy>(UPSTREAM_DEFAULTS.ejection, upstream.ejection);
  }

  /** The backend alone, for when its own filters must run before an endpoint is chosen. */
  chooseBackend(caller: Caller): LiveBackend {
    return this.#pinned(caller, this.all)?.backend ?? this.#nextBackend();
  }

  choose(caller: Caller, backend?: LiveBackend): Choice | Reply {
    const choice =
      this.#pinned(caller, backend ? [backend] : this.all) ?? this.#balanced(caller, backend ?? this.#nextBackend());
    if ("status" in choice) return choice;
    const { maxPendingRequests } = this.spec.circuitBreaker ?? UPSTREAM_DEFAULTS.circuitBreaker;
    if (choice.pool.pendingRequests >= maxPendingRequests) return REFUSALS.circuitOpen;
    choice.pool.retryBudget.countRequest();
    return choice;
  }

  /**
   * Another endpoint of the same backend, if attempts and budget allow. `mayRepeat` lets a lone
   * endpoint be tried again, for failures that say nothing about its health.
   */
  chooseAgain({ backend, pool }: Choice, caller: Caller, tried: Endpoint[], mayRepeat: boolean): Choice | undefined {
    if (tried.length >= (this.spec.retry?.attempts ?? UPSTREAM_DEFAULTS.retry.attempts)) return undefined;
    const { preferred, all } = pool.candidates(backend.check);
    const untried = (endpoint: Endpoint): boolean => !tried.includes(endpoint);
    const options = [preferred.filter(untried), mayRepeat ? preferred : [], all.filter(untried)];
    const endpoints = options.find(({ length }) => length > 0);
    if (!endpoints || !pool.retryBudget.trySpend()) return undefined;
    return { backend, pool, endpoint: this.#balancer(endpoints, pool, caller), pinned: false };
  }

  recordFailure({ pool, endpoint }: Choice): void {
    if (pool.recordFailure(endpoint, this.#ejection)) this.#context.onEjection(pool, endpoint);
  }

  #pinned({ headers }: Caller, backends: LiveBackend[]): Choice | undefined {
    const id = this.affinity && cookieValue(headers, this.affinity.cookie.name);
    if (id === undefined) return undefined;
    for (const backend of backends) {
      const { pool, check } = backend;
      const endpoint = pool?.candidates(check).preferred.find((candidate) => candidate.id === id);
      if (pool && endpoint) return { backend, pool, endpoint, pinned: true };
    }
    return undefined;
  }

  #balanced(caller: Caller, backend: LiveBackend): Choice | Reply {
    const { pool, check } = backend;
    if (!pool) return REFUSALS.noService;
    const { preferred } = pool.candidates(check);
    if (preferred.length === 0) return pool.endpoints.length === 0 ? REFUSALS.noEndpoints : REFUSALS.unhealthy;
    return { backend, pool, endpoint: this.#balancer(preferred, pool, caller), pinned: false };
  }
}
