import type { Vault } from "../../certificates/vault.ts";
import { ApiClient } from "../../sources/kubernetes/api-client.ts";
import type { ClusterContext } from "../../sources/kubernetes/reflector.ts";
import { followCluster, followObject } from "../../sources/kubernetes/source.ts";
import type { Store } from "../../sources/store.ts";
import type { Logger } from "../../telemetry/log.ts";
import type { TenureLookup } from "../../translate/hosts.ts";
import type { Translation } from "../../translate/translator.ts";
import type { Environment } from "../environment.ts";
import type { LiveChallenges } from "../live-challenges.ts";
import type { ControllerSettings } from "../settings.ts";
import { Election } from "./election.ts";
import { Membership } from "./membership.ts";
import { addressesOf, parseAddress } from "./published-address.ts";
import { Scaler } from "./scaler.ts";
import { secretVault } from "./secret-vault.ts";
import { StatusWriter } from "./status-writer.ts";
import { TenureLedger } from "./tenure-ledger.ts";
import { WriteQueue } from "./write-queue.ts";

/** The controller's dealings with an API server: every replica reads, and the leader writes. */
export class Cluster implements Environment {
  readonly tenureOf: TenureLookup;
  readonly vault: Vault;
  readonly #settings: ControllerSettings;
  readonly #store: Store;
  readonly #context: ClusterContext;
  readonly #status: StatusWriter;
  readonly #ledger: TenureLedger;
  readonly #election: Election;
  readonly #membership: Membership | undefined;
  readonly #scaler: Scaler | undefined;
  #onLeadership: (leading: boolean) => void = () => {};

  constructor(settings: ControllerSettings, store: Store, log: Logger) {
    const { kubeconfig, watchTimeout, writesPerSecond, leaseName, leaseDuration } = settings.cluster;
    const client = new ApiClient(kubeconfig);
    const namespace = settings.cluster.namespace ?? client.namespace;
    const queue = new WriteQueue(client, writesPerSecond, log);
    this.#settings = settings;
    this.#store = store;
    this.#context = { client, log, watchTimeout };
    this.#status = new StatusWriter(queue, store, settings.cluster);
    this.#ledger = new TenureLedger({ kind: "ConfigMap", namespace, name: `${leaseName}-hosts` }, queue, store);
    this.tenureOf = this.#ledger.lookup;
    const lease = { namespace, name: leaseName, duration: leaseDuration };
    this.vault = secretVault(client, { kind: "Secret", namespace, name: `${leaseName}-acme-account` });
    const { scalesFromZero } = settings.translate;
    this.#membership = settings.acme || scalesFromZero ? new Membership(client, lease, log) : undefined;
    this.#scaler = this.#membership && scalesFromZero ? new Scaler(client, this.#membership, log) : undefined;
    this.#election = new Election(client, lease, log, (leading) => {
      queue.setLeading(leading);
      if (this.#scaler) this.#scaler.leading = leading;
      this.#onLeadership(leading);
      if (!leading) return;
      this.#ledger.save();
      this.#status.reviewAll();
    });
  }

  async load(live: LiveChallenges): Promise<void> {
    const { watchNamespaces: namespaces, selector } = this.#settings.cluster;
    const { defaultCertificate, nginx } = this.#settings.translate;
    this.#followAddress();
    live.onChange = () => this.#membership?.announce("challenges", live.tokens);
    await Promise.all([
      followCluster(this.#context, this.#store, {
        namespaces,
        selector,
        alsoRead: [defaultCertificate, nginx.configMap, nginx.tcpServices].filter((identity) => identity !== undefined),
      }),
      this.#ledger.load(this.#context),
      this.#membership?.join(),
    ]);
  }

  begin(onLeadership: (leading: boolean) => void): void {
    this.#onLeadership = onLeadership;
    this.#ledger.begin();
    void this.#election.run();
  }

  follow(translation: Translation): void {
    this.#ledger.follow(translation);
    this.#status.follow(translation);
    this.#scaler?.follow(translation);
  }

  onUse(targets: string[]): void {
    this.#scaler?.onUse(targets);
  }

  async replicasLacking(tokens: string[]): Promise<string[]> {
    return (await this.#membership?.roll())?.lacking("challenges", tokens) ?? [];
  }

  async stop(): Promise<void> {
    await this.#membership?.leave();
    await this.#election.resign();
  }

  #followAddress(): void {
    const { publishAddresses, publishService } = this.#settings.cluster;
    if (publishAddresses.length > 0) this.#status.setAddresses(publishAddresses.map(parseAddress));
    // A Service that is missing for a moment must not wipe the address, which DNS records may follow.
    else if (publishService)
      void followObject(
        this.#context,
        publishService,
        (service) => service && this.#status.setAddresses(addressesOf(service)),
      );
    else this.#context.log.warn("Ingresses will show no address; give --publish-service or --publish-address");
  }
}
