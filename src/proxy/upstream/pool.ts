import type { Pool } from "../../table/table.ts";
import { Endpoint } from "./endpoint.ts";
import { RetryBudget } from "./retry-budget.ts";

export interface EjectionPolicy {
  readonly consecutiveFailures: number;
  readonly duration: number;
  readonly maxPercent: number;
}

/** The endpoints that may take a request. */
export interface Candidates {
  /** Never empty while `all` is not. */
  readonly preferred: readonly Endpoint[];
  /** Also the ejected and the terminating: a retry's last resort. */
  readonly all: readonly Endpoint[];
}

const LONGEST_EJECTION_FACTOR = 6;
const NO_CHECK = "";

/** The live state of one Service port. Every rule that names the port shares it. */
export class LivePool {
  readonly key: string;
  readonly retryBudget = new RetryBudget();
  endpoints: readonly Endpoint[] = [];
  /** Requests that have no response head yet. */
  pendingRequests = 0;
  /** Whether any request has come since `Demand` last looked. */
  wasAsked = false;
  #waiters: Set<() => void> | undefined;
  /** Round robin's place. It starts anywhere, so that workers and replicas do not move in step. */
  turn = Math.floor(Math.random() * 2 ** 16);
  /** Endpoint names by the health check that they fail. */
  #failing: Map<string, Set<string>> | undefined;
  #candidates: Map<string, Candidates> | undefined;

  constructor(key: string) {
    this.key = key;
  }

  /** Requests that are held until there is an endpoint. */
  get waiters(): Set<() => void> {
    this.#waiters ??= new Set();
    return this.#waiters;
  }

  releaseWaiters(): void {
    if (this.endpoints.length > 0) for (const release of this.#waiters ?? []) release();
  }

  update({ endpoints }: Pool): void {
    const wasServing = this.endpoints.length > 0;
    const leaving = new Map(this.endpoints.map((endpoint) => [endpoint.name, endpoint]));
    this.endpoints = endpoints.map((entry) => {
      const joining = new Endpoint(entry);
      if (wasServing) joining.warmingSince = performance.now();
      const endpoint = leaving.get(joining.name) ?? joining;
      leaving.delete(endpoint.name);
      endpoint.id = entry.id;
      endpoint.terminating = entry.terminating === true;
      return endpoint;
    });
    for (const endpoint of leaving.values()) endpoint.close();
    this.#candidates = undefined;
  }

  setHealth(check: string, name: string, healthy: boolean): void {
    this.#failing ??= new Map();
    const failing = this.#failing.get(check) ?? new Set();
    if (healthy) failing.delete(name);
    else failing.add(name);
    if (failing.size > 0) this.#failing.set(check, failing);
    else this.#failing.delete(check);
    const recovered = healthy ? this.endpoints.find((endpoint) => endpoint.name === name) : undefined;
    if (recovered) recovered.warmingSince = performance.now();
    this.#candidates = undefined;
  }

  candidates(check: string = NO_CHECK): Candidates {
    this.#candidates ??= new Map();
    let candidates = this.#candidates.get(check);
    if (!candidates) {
      const failing = this.#failing?.get(check);
      const all = this.endpoints.filter(({ name }) => !failing?.has(name));
      const standing = preferring(all, ({ ejected }) => !ejected);
      candidates = { all, preferred: preferring(standing, ({ terminating }) => !terminating) };
      this.#candidates.set(check, candidates);
    }
    return candidates;
  }

  recordSuccess(endpoint: Endpoint): void {
    endpoint.consecutiveFailures = 0;
    endpoint.ejections = 0;
  }

  /** Returns whether this failure ejected the endpoint. */
  recordFailure(endpoint: Endpoint, { consecutiveFailures, duration, maxPercent }: EjectionPolicy): boolean {
    if (endpoint.ejected || ++endpoint.consecutiveFailures < consecutiveFailures) return false;
    const size = this.endpoints.length;
    const allowed = Math.min(Math.floor((size * maxPercent) / 100), size - 1);
    if (this.endpoints.filter(({ ejected }) => ejected).length >= allowed) return false;
    this.#setEjected(endpoint, true);
    const factor = Math.min(++endpoint.ejections, LONGEST_EJECTION_FACTOR);
    setTimeout(() => this.#setEjected(endpoint, false), duration * factor).unref();
    return true;
  }

  #setEjected(endpoint: Endpoint, ejected: boolean): void {
    endpoint.ejected = ejected;
    this.#candidates = undefined;
  }
}

function preferring(endpoints: Endpoint[], preferred: (endpoint: Endpoint) => boolean): Endpoint[] {
  const subset = endpoints.filter(preferred);
  return subset.length > 0 && subset.length < endpoints.length ? subset : endpoints;
}
