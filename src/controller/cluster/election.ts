import { setTimeout as sleep } from "node:timers/promises";
import type { ApiClient } from "../../sources/kubernetes/api-client.ts";
import { statusOf, type Target } from "../../sources/kubernetes/api-target.ts";
import { type Logger, messageOf } from "../../telemetry/log.ts";
import { ExpiryWatch, heldNow, type Lease, type LeaseSettings, leasesIn, newIdentity } from "./lease.ts";

const ATTEMPTS_PER_DURATION = 7;
/** A leader that cannot renew steps down after this share of the duration, well before another may step up. */
const RENEW_SHARE = 2 / 3;

/** Elects one replica by a Lease. */
export class Election {
  readonly #client: ApiClient;
  readonly #lease: LeaseSettings;
  readonly #leases: Target;
  readonly #log: Logger;
  readonly #onChange: (leading: boolean) => void;
  readonly #identity = newIdentity();
  readonly #expiry = new ExpiryWatch();
  #attempt: Promise<void> | undefined;
  #deadline: NodeJS.Timeout | undefined;
  #problem: string | undefined;
  #leading = false;
  #resigned = false;

  constructor(client: ApiClient, lease: LeaseSettings, log: Logger, onChange: (leading: boolean) => void) {
    this.#client = client;
    this.#lease = lease;
    this.#leases = leasesIn(lease.namespace);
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
    const { holderIdentity, acquireTime, leaseTransitions = -1 } = lease?.spec ?? {};
    const ours = holderIdentity === this.#identity;
    const expired = this.#expiry.expired(lease ? [lease] : []).length > 0;
    if (holderIdentity && !ours && !expired) return this.#setLeading(false);

    const held = heldNow(this.#identity, this.#lease.duration);
    await this.#write(lease, {
      ...held,
      acquireTime: ours ? acquireTime : held.renewTime,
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
