import { hash } from "node:crypto";
import type { ApiClient } from "../../sources/kubernetes/api-client.ts";
import { statusOf, type Target } from "../../sources/kubernetes/api-target.ts";
import { type Logger, messageOf } from "../../telemetry/log.ts";
import { ExpiryWatch, heldNow, type Lease, type LeaseSettings, leasesIn, newIdentity } from "./lease.ts";

const GROUP_LABEL = "lintel.dev/member-of";
type Topic = "challenges" | "idle";
const annotationOf = (topic: Topic): string => `lintel.dev/${topic}`;
const RENEWALS_PER_DURATION = 3;

const digest = (text: string): string => hash("sha256", text).slice(0, 10);

export interface Roll {
  /** The living replicas that have not announced all of `values`. */
  lacking(topic: Topic, values: string[]): string[];
}

/** Each replica holds a Lease that lists the challenges it answers and the Deployments it finds idle, so the leader knows when all agree. */
export class Membership {
  readonly #client: ApiClient;
  readonly #lease: LeaseSettings;
  readonly #log: Logger;
  readonly #leases: Target;
  readonly #identity = newIdentity();
  readonly #name: string;
  readonly #expiry = new ExpiryWatch();
  readonly #annotations: Record<string, string> = {};
  #joined = false;
  #renewing = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;

  constructor(client: ApiClient, lease: LeaseSettings, log: Logger) {
    this.#client = client;
    this.#lease = lease;
    this.#log = log;
    this.#leases = leasesIn(lease.namespace);
    this.#name = `${lease.name}-member-${digest(this.#identity)}`;
  }

  join(): Promise<void> {
    this.#joined = true;
    this.#timer = setInterval(() => void this.#renew(), this.#lease.duration / RENEWALS_PER_DURATION);
    return this.#renew();
  }

  async leave(): Promise<void> {
    if (!this.#joined) return;
    this.#joined = false;
    clearInterval(this.#timer);
    await this.#renewing;
    await this.#delete(this.#name);
  }

  announce(topic: Topic, values: Iterable<string>): void {
    const text = [...values].map(digest).join();
    if (text === (this.#annotations[annotationOf(topic)] ?? "")) return;
    this.#annotations[annotationOf(topic)] = text;
    void this.#renew();
  }

  async roll(): Promise<Roll> {
    const living = await this.#sweep();
    return {
      lacking: (topic, values) =>
        living
          .filter(
            ({ metadata }) =>
              !values.every((value) => metadata.annotations?.[annotationOf(topic)]?.includes(digest(value))),
          )
          .map(({ spec }) => spec?.holderIdentity ?? ""),
    };
  }

  /** Deletes the Leases of replicas that died, and gives the rest. */
  async #sweep(): Promise<Lease[]> {
    const query = { labelSelector: `${GROUP_LABEL}=${digest(this.#lease.name)}` };
    const { items } = await this.#client.call<{ items: Lease[] }>("list", this.#leases, { query });
    const dead = this.#expiry.expired(items);
    await Promise.all(dead.map(({ metadata }) => this.#delete(metadata.name ?? "")));
    return items.filter((lease) => !dead.includes(lease));
  }

  /** One write at a time, so that an older list never lands after a newer one. */
  #renew(): Promise<void> {
    this.#renewing = this.#renewing.then(() => this.#write()).catch((error) => this.#log.error(messageOf(error)));
    return this.#renewing;
  }

  async #write(): Promise<void> {
    if (!this.#joined) return;
    const name = this.#name;
    const annotations = this.#annotations;
    const metadata = { name, labels: { [GROUP_LABEL]: digest(this.#lease.name) }, annotations };
    const options = {
      body: { metadata, spec: heldNow(this.#identity, this.#lease.duration) },
      timeout: this.#lease.duration,
    };
    await this.#client.call("patch", { ...this.#leases, name }, options).catch((error) => {
      if (statusOf(error) !== 404) throw error;
      return this.#client.call("create", this.#leases, options);
    });
  }

  /** What cannot be deleted now expires, and is swept later. */
  #delete(name: string): Promise<unknown> {
    return this.#client.call("delete", { ...this.#leases, name }, { timeout: 2_000 }).catch(() => {});
  }
}
