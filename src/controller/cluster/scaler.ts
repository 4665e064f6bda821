import type { ApiClient } from "../../sources/kubernetes/api-client.ts";
import { statusOf } from "../../sources/kubernetes/api-target.ts";
import { applyEntries } from "../../table/delta.ts";
import { type Scaled, ScaledTargets } from "../../table/scaling.ts";
import type { Pool } from "../../table/table.ts";
import { type Logger, messageOf } from "../../telemetry/log.ts";
import type { Translation } from "../../translate/translator.ts";
import type { Membership } from "./membership.ts";

const REVIEW_INTERVAL = 1_000;
const CALL_TIMEOUT = 10_000;

interface State {
  usedAt: number;
  /** The leader does not look at it again before this, unless it is used or gains an endpoint. */
  restsUntil: number;
  isScaling?: boolean;
  problem?: string | undefined;
}

/** Any replica starts a Deployment that its requests wait for. The leader stops one that every replica finds idle. */
export class Scaler {
  leading = false;
  readonly #client: ApiClient;
  readonly #membership: Membership;
  readonly #log: Logger;
  readonly #targets = new ScaledTargets();
  readonly #states = new Map<string, State>();
  readonly #pools = new Map<string, Pool>();
  #reviewing = false;

  constructor(client: ApiClient, membership: Membership, log: Logger) {
    this.#client = client;
    this.#membership = membership;
    this.#log = log;
    setInterval(() => void this.#review(), REVIEW_INTERVAL).unref();
  }

  follow({ delta }: Translation): void {
    this.#targets.apply(delta.hosts);
    applyEntries(this.#pools, delta.pools);
    for (const target of this.#states.keys()) if (!this.#targets.all.has(target)) this.#states.delete(target);
    for (const scaled of this.#targets.all.values()) {
      const state = this.#stateOf(scaled.target);
      // Whoever started it, it gets its whole idle time.
      if (state.restsUntil > 0 && delta.pools.some(([key]) => scaled.pools.includes(key)) && this.#isUp(scaled))
        Object.assign(state, { usedAt: performance.now(), restsUntil: 0 });
    }
  }

  onUse(targets: string[]): void {
    for (const scaled of targets.flatMap((target) => this.#targets.all.get(target) ?? [])) {
      Object.assign(this.#stateOf(scaled.target), { usedAt: performance.now(), restsUntil: 0 });
      if (!this.#isUp(scaled)) void this.#scale(scaled.target, (current) => current || scaled.replicas);
    }
    this.#announce();
  }

  #stateOf(target: string): State {
    const state = this.#states.get(target) ?? { usedAt: performance.now(), restsUntil: 0 };
    this.#states.set(target, state);
    return state;
  }

  #isUp({ pools }: Scaled): boolean {
    return pools.every((key) => this.#pools.get(key)?.endpoints.some(({ terminating }) => !terminating));
  }

  #idle(): Scaled[] {
    return [...this.#targets.all.values()].filter(
      ({ target, idleAfter }) => performance.now() - this.#stateOf(target).usedAt >= idleAfter,
    );
  }

  #announce(): void {
    this.#membership.announce(
      "idle",
      this.#idle().map(({ target }) => target),
    );
  }

  async #review(): Promise<void> {
    this.#announce();
    const due = this.#idle().filter(({ target }) => this.#stateOf(target).restsUntil <= performance.now());
    if (!this.leading || this.#reviewing || due.length === 0) return;
    this.#reviewing = true;
    const roll = await this.#membership.roll().catch((error) => this.#log.error(messageOf(error)));
    for (const scaled of due.filter(({ target }) => roll?.lacking("idle", [target]).length === 0)) {
      this.#stateOf(scaled.target).restsUntil = performance.now() + scaled.idleAfter;
      await this.#scale(scaled.target, (current) => (this.#idle().includes(scaled) ? 0 : current));
    }
    this.#reviewing = false;
  }

  /** The version in what was read makes the write fail if anyone else has scaled it since. */
  async #scale(target: string, decide: (current: number) => number): Promise<void> {
    const state = this.#stateOf(target);
    if (state.isScaling) return;
    state.isScaling = true;
    const [namespace, name] = target.split("/");
    const resource = { apiVersion: "apps/v1", resource: "deployments", subresource: "scale", namespace, name };
    try {
      const scale = await this.#client.call<{ spec?: { replicas?: number } }>("get", resource, {
        timeout: CALL_TIMEOUT,
      });
      const current = scale.spec?.replicas ?? 0;
      const replicas = decide(current);
      if (replicas === current) return;
      await this.#client.call("update", resource, { body: { ...scale, spec: { replicas } }, timeout: CALL_TIMEOUT });
      this.#log.info({ deployment: target, replicas }, "scaled a Deployment");
      state.problem = undefined;
    } catch (error) {
      if (statusOf(error) !== 409 && messageOf(error) !== state.problem)
        this.#log.error({ deployment: target }, messageOf(error));
      state.problem = messageOf(error);
    } finally {
      state.isScaling = false;
    }
  }
}
