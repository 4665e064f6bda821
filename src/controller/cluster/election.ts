import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { V1ObjectMeta } from "@kubernetes/client-node";
import type { ApiClient } from "../../sources/kubernetes/api-client.ts";
import { statusOf, type Target } from "../../sources/kubernetes/api-target.ts";
import { type Logger, messageOf } from "../../telemetry/log.ts";

interface Lease {
  metadata: V1ObjectMeta;
  spec?: {
    holderIdentity?: string;
    leaseDurationSeconds?: number;
    acquireTime?: string;
    renewTime?: string;
    leaseTransitions?: number;
  };
}

export interface LeaseSettings {
  namespace: string;
  name: string;
  duration: number;
}

const ATTEMPTS_PER_DURATION = 7;
/** A leader that cannot renew steps down after this share of the duration, well before another may step up. */
const RENEW_SHARE = 2 / 3;

/** Elects one replica by a Lease. Expiry is judged by this process's clock alone, so skew between nodes is harmless. */
export class Election {
  readonly #client: ApiClient;
  readonly #lease: LeaseSettings;
  readonly #leases: Target;
  readonly #log: Logger;
  readonly #onChange: (leading: boolean) => void;
  readonly #identity = `${hostname()}_${randomBytes(4).toString("hex")}`;
  #observed = { version: "", at: 0 };
  #attempt: Promise<void> | undefined;
  #deadline: NodeJS.Timeout | undefined;
  #problem: string | undefined;
  #leading = false;
  #resigned = false;

  constructor(client: ApiClient, lease: LeaseSettings, log: Logger, onChange: (leading: boolean) => void) {
    this.#client = client;
    this.#lease = lease;
    this.#leases = { apiVersion: "coordination.k8s.io/v1", resource: "leases", namespace: lease.namespace };
    this.#log = log;
    this.#onChange = onChange;
  }

  async run(): Promise<void> {
    while (!this.#resigned) {
      this.#attempt = this.#acquireOrRenew().catch((error) => this.#complain(error));
      await this.#attempt;
      await sleep(this.#lease.duration / ATTEMPTS_PER_DURATION);
    }
  }

  /** Frees the Lease, so that another replica need not wait for it to expire. */
  async resign(): Promise<void> {
    this.#resigned = true;
    await this.#attempt;
    if (!this.#leading) return;
    this.#setLeading(false);
    try {
      const lease = await this.#read();
      if (lease?.spec?.holderIdentity === this.#identity)
        await this.#write(lease, { ...lease.spec, holderIdentity: "" });
    } catch (error) {
      this.#complain(error);
    }
  }

  async #acquireOrRenew(): Promise<void> {
    const startedAt = performance.now();
    const lease = await this.#read();
    const { holderIdentity, leaseDurationSeconds = 0, acquireTime, leaseTransitions = -1 } = lease?.spec ?? {};
    const version = lease?.metadata.resourceVersion ?? "";
    if (version !== this.#observed.version) this.#observed = { version, at: performance.now() };
    const ours = holderIdentity === this.#identity;
    const expired = performance.now() - this.#observed.at > leaseDurationSeconds * 1000;
    if (holderIdentity && !ours && !expired) return this.#setLeading(false);

    const now = new Date().toISOString().replace("Z", "000Z"); // a MicroTime has six decimals
    await this.#write(lease, {
      holderIdentity: this.#identity,
      leaseDurationSeconds: Math.ceil(this.#lease.duration / 1000),
      acquireTime: ours ? acquireTime : now,
      renewTime: now,
      leaseTransitions: leaseTransitions + (ours ? 0 : 1),
    });
    this.#problem = undefined;
    clearTimeout(this.#deadline);
    this.#deadline = setTimeout(
      () => this.#setLeading(false),
      startedAt + this.#lease.duration * RENEW_SHARE - performance.now(),
    );
    this.#setLeading(true);
  }

  #read(): Promise<Lease | undefined> {
    return this.#client.find({ ...this.#leases, name: this.#lease.name }, { timeout: this.#timeout });
  }

  /** Fails with a conflict if another replica has written since `lease` was read. */
  #write(lease: Lease | undefined, spec: Lease["spec"]): Promise<unknown> {
    const { name } = this.#lease;
    const options = { body: { metadata: lease?.metadata ?? { name }, spec }, timeout: this.#timeout };
    return lease
      ? this.#client.call("update", { ...this.#leases, name }, options)
      : this.#client.call("create", this.#leases, options);
  }

  get #timeout(): number {
    return Math.ceil(this.#lease.duration / 4);
  }

  #setLeading(leading: boolean): void {
    if (leading === this.#leading) return;
    this.#leading = leading;
    this.#log.info({ identity: this.#identity }, leading ? "became the leader" : "no longer the leader");
    this.#onChange(leading);
  }

  #complain(error: unknown): void {
    const problem = messageOf(error);
    if (statusOf(error) !== 409 && problem !== this.#problem) this.#log.error(`leader election: ${problem}`);
    this.#problem = problem;
  }
}
