import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { selfSignedKeyPair } from "../certificates/self-signed.ts";
import { reconcile } from "../controller/reconciler.ts";
import { readFlags } from "../flags/flag.ts";
import { proxyFlags, proxySettings } from "../flags/proxy.ts";
import { BatchedCounters } from "../proxy/counters/batched-counters.ts";
import { PodCounters } from "../proxy/counters/pod-counters.ts";
import { loadEngine } from "../proxy/engines.ts";
import { HealthChecks } from "../proxy/health/health-checks.ts";
import { Ports } from "../proxy/process/ports.ts";
import { Worker, type WorkerParts } from "../proxy/worker.ts";
import { DnsLoader } from "../sources/dns.ts";
import { createLogger } from "../telemetry/log.ts";
import type { Translation } from "../translate/translator.ts";
import { ObjectSet } from "./object-set.ts";
import type { Manifest, Problem, ProxyOptions, RunningProxy } from "./types.ts";

/** The controller's pure part and one worker, in the caller's own process. */
export class EmbeddedProxy {
  readonly objects: ObjectSet;
  readonly addresses: RunningProxy["addresses"];
  readonly #worker: Worker;
  readonly #ports: Ports;
  #stopping: Promise<void> | undefined;

  /** With `onUse`, Routes may scale from zero, and the caller starts what they ask for. */
  static async start(
    { objects = [], http = "127.0.0.1:0", https = "off", plugins }: ProxyOptions,
    hooks: Partial<Pick<WorkerParts, "accessLog" | "onUse">> = {},
  ): Promise<EmbeddedProxy> {
    const given = {
      http: [http],
      https: [https],
      bindHost: ["127.0.0.1"],
      workers: ["1"],
      drainTimeout: ["5s"],
      allowLocalBackends: true as const,
    };
    const settings = proxySettings(readFlags(proxyFlags, given, {}), "");
    const selfSigned = https === "off" ? undefined : await selfSignedKeyPair();
    const set = new ObjectSet(plugins, { selfSigned, scalesFromZero: hooks.onUse !== undefined });
    const [log, counters, engine] = [
      createLogger("proxy", "error"),
      new PodCounters(),
      await loadEngine(settings.engine),
    ];

    const ports = new Ports((socket, listener) => (worker ? worker.accept(socket, listener) : socket.destroy()), log);
    let worker: Worker | undefined;
    const addresses = await ports.open(settings.listeners).catch((error) => {
      ports.close();
      throw error;
    });
    const parts = {
      engine,
      log,
      plugins: set.plugins,
      counters: new BatchedCounters((calls) => counters.run(calls, 0)),
      onUse() {},
    };
    worker = new Worker(settings, { ...parts, ...hooks });
    const health = new HealthChecks(set.translator.table, settings, log, (change) => worker?.table.setHealth(change));
    const proxy = new EmbeddedProxy(set, worker, ports, addresses as RunningProxy["addresses"], health);
    await proxy.update(objects);
    return proxy;
  }

  private constructor(
    objects: ObjectSet,
    worker: Worker,
    ports: Ports,
    addresses: RunningProxy["addresses"],
    health: HealthChecks,
  ) {
    this.objects = objects;
    this.addresses = addresses;
    this.#worker = worker;
    this.#ports = ports;
    const follow = ({ delta }: Translation): void => {
      worker.apply(delta);
      health.follow(delta);
      // Nobody scrapes, so what the worker has counted for routes that are gone would stay for ever.
      worker.report();
    };
    objects.store.loadOnDemand("DnsAnswer", new DnsLoader(objects.store, []));
    void reconcile(objects.store, objects.translator, [objects, { follow }]);
  }

  async update(objects: Manifest[]): Promise<Problem[]> {
    if (this.#stopping) throw new Error("the proxy has been stopped");
    await this.#serve(objects);
    return this.objects.problems();
  }

  stop(): Promise<void> {
    this.#ports.close();
    // Without objects there is no health check, DNS query or backend connection to keep the process alive.
    this.#stopping ??= this.#worker.drain().then(() => this.#serve([]));
    return this.#stopping;
  }

  async #serve(objects: Manifest[]): Promise<void> {
    this.objects.replace(objects);
    this.objects.store.onChange();
    await nextTurn();
    while (!this.objects.translator.complete) await sleep(5);
  }
}
