import { hash } from "node:crypto";
import type { ApiClient } from "../../sources/kubernetes/api-client.ts";
import { statusOf, type Target } from "../../sources/kubernetes/api-target.ts";
import { type Logger, messageOf } from "../../telemetry/log.ts";
import type { LiveChallenges } from "../live-challenges.ts";
import { ExpiryWatch, heldNow, type Lease, type LeaseSettings, leasesIn, newIdentity } from "./lease.ts";

const GROUP_LABEL = "lintel.dev/member-of";
const CHALLENGES = "lintel.dev/challenges";
const RENEWALS_PER_DURATION = 3;

const digest = (text: string): string => hash("sha256", text).slice(0, 10);

/** Each replica holds a Lease that lists the challenges it answers, so the leader knows when the CA may be asked. */
export class Membership {
  readonly #client: ApiClient;
  readonly #lease: LeaseSettings;
  readonly #log: Logger;
  readonly #leases: Target;
  readonly #identity = newIdentity();
  readonly #name: string;
  readonly #expiry = new ExpiryWatch();
  #live: LiveChallenges | undefined;
  #renewing = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;

  constructor(client: ApiClient, lease: LeaseSettings, log: Logger) {
    this.#client = client;
    this.#lease = lease;
    this.#log = log;
    this.#leases = leasesIn(lease.namespace);
    this.#name = `${lease.name}-member-${digest(this.#identity)}`;
  }

  join(live: LiveChallenges): Promise<void> {
    this.#live = live;
    live.onChange = () => void this.#renew();
    this.#timer = setInterval(() => void this.#renew(), this.#lease.duration / RENEWALS_PER_DURATION);
    return this.#renew();
  }

  async leave(): Promise<void> {
    if (!this.#live) return;
    this.#live = undefined;
    clearInterval(this.#timer);
    await this.#renewing;
    await this.#delete(this.#name);
  }

  /** The living replicas that do not answer all of `tokens` yet. */
  async lacking(tokens: string[]): Promise<string[]> {
    const answers = ({ metadata }: Lease): boolean =>
      tokens.every((token) => metadata.annotations?.[CHALLENGES]?.includes(digest(token)));
    return (await this.#sweep()).filter((lease) => !answers(lease)).map(({ spec }) => spec?.holderIdentity ?? "");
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
    if (!this.#live) return;
    const name = this.#name;
    const annotations = { [CHALLENGES]: [...this.#live.tokens].map(digest).join() };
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
