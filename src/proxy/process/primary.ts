import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { hostAndPort } from "../../network/addresses.ts";
import { loadPlugins } from "../../plugins/load.ts";
import { applyDelta, type Delta, deltaTo, encodeDelta, snapshotOf } from "../../table/delta.ts";
import { emptyTable } from "../../table/table.ts";
import type { Sample } from "../../telemetry/catalog.ts";
import { createLogger, type Logger } from "../../telemetry/log.ts";
import { Tally } from "../../telemetry/tally.ts";
import { createAdminServer } from "../admin/server.ts";
import { PodCounters } from "../counters/pod-counters.ts";
import { HealthChecks } from "../health/health-checks.ts";
import { prepareHttp3 } from "../http3/prepare.ts";
import { endpointSamples } from "../observe/endpoint-samples.ts";
import { Metrics } from "../observe/metrics.ts";
import type { ProxySettings } from "../settings.ts";
import { bind } from "./bind.ts";
import { ControllerLink } from "./controller-link.ts";
import type { Order } from "./messages.ts";
import { Ports } from "./ports.ts";
import { Workers } from "./workers.ts";

/** Workers hand over their counts this often even if nobody scrapes, which bounds what they hold. */
const REPORT_INTERVAL = 15_000;
/** Past the drain deadline, a worker gets this long to close its connections itself. */
const EXIT_GRACE = 2_000;
/** Whoever gets the ticket keys can read the TLS 1.2 sessions that they covered. */
const TICKET_KEYS_LIFETIME = 12 * 3_600_000;

const newTickets = (): Order => ({ type: "tickets", keys: randomBytes(48).toString("base64") });

/** The data plane's first process. It owns what exists once per pod: ports, the table's master copy, probes, metrics. */
export class Primary {
  readonly #settings: ProxySettings;
  readonly #log: Logger;
  readonly #table = emptyTable();
  readonly #metrics = new Metrics(this.#table);
  readonly #tally = new Tally();
  readonly #counters = new PodCounters();
  #tickets = newTickets();
  readonly #ports: Ports;
  readonly #link: ControllerLink;
  readonly #healthChecks: HealthChecks;
  readonly #workers: Workers;
  #hasTable = false;
  #stopping = false;

  constructor(settings: ProxySettings) {
    this.#settings = structuredClone(settings);
    this.#log = createLogger("proxy", settings.logLevel);
    this.#ports = new Ports((socket, listener) => this.#workers.deal(socket, listener), this.#log);
    this.#link = new ControllerLink(
      settings.socket,
      { onSnapshot: (snapshot) => this.#apply(deltaTo(this.#table, snapshot)), onDelta: (delta) => this.#apply(delta) },
      this.#log,
    );
    this.#healthChecks = new HealthChecks(this.#table, settings, this.#log, (change) =>
      this.#workers.broadcast({ type: "health", change }),
    );
    this.#workers = new Workers({
      briefing: () => this.#briefing(),
      onUse: (targets) => this.#link.reportUse(targets),
      onReport: (report) => this.#metrics.add(report),
      count: (calls, worker) => this.#counters.run(calls, worker),
      onDeath: (worker, cause) => {
        this.#counters.forget(worker);
        this.#tally.add("lintel_worker_restarts_total");
        this.#log.error({ cause }, "a worker died; starting another");
      },
    });
  }

  async start(): Promise<void> {
    const { redis, http3, plugins, adminToken: token } = this.#settings;
    if (redis !== undefined)
      this.#counters.redis = new (await import("../counters/redis-rates.ts")).RedisRates(redis, this.#log);
    const addresses = await this.#ports.open(this.#settings.listeners);
    if (http3) addresses.http3 = await prepareHttp3(http3);
    const admin = createAdminServer({
      plugins: await loadPlugins(plugins),
      objects: token === undefined ? undefined : { token, edit: (edit) => this.#link.ask("edit", edit) },
      whyNotReady: () => this.#whyNotReady(),
      metrics: () => this.#scrape(),
      table: this.#table,
      unhealthy: () => this.#healthChecks.unhealthy(),
      overview: () => this.#link.ask("overview"),
    });
    const { address, port } = await bind(admin, "admin", this.#settings.admin);
    this.#workers.start(this.#settings);
    setInterval(() => {
      this.#tickets = newTickets();
      this.#workers.broadcast(this.#tickets);
    }, TICKET_KEYS_LIFETIME);
    setInterval(() => void this.#workers.collectReports(), REPORT_INTERVAL);
    void this.#link.run();
    this.#log.info({ listeners: addresses, admin: hostAndPort(address, port) }, "listening");
  }

  async stop(): Promise<void> {
    const { shutdownDelay, drainTimeout } = this.#settings;
    this.#stopping = true;
    // Load balancers go on sending until they have seen readiness fail.
    this.#log.info({ shutdownDelay, drainTimeout }, "shutting down");
    if (this.#hasTable) await sleep(shutdownDelay);
    this.#ports.close();
    await this.#workers.drain(drainTimeout + EXIT_GRACE);
  }

  #apply(delta: Delta): void {
    this.#metrics.follow(delta);
    applyDelta(this.#table, delta);
    this.#workers.broadcast({ type: "table", delta: encodeDelta(delta) });
    this.#healthChecks.follow(delta);
    this.#ports.follow(delta.listeners, this.#settings.bindHost);
    if (!this.#hasTable) this.#log.info({ hosts: this.#table.hosts.size }, "the first table is live");
    this.#hasTable = true;
  }

  #briefing(): Order[] {
    const orders: Order[] = [this.#tickets];
    if (this.#hasTable) orders.push({ type: "table", delta: encodeDelta(snapshotOf(this.#table)) });
    return orders.concat(this.#healthChecks.failing().map((change) => ({ type: "health", change })));
  }

  #whyNotReady(): string | undefined {
    if (this.#stopping) return "shutting down";
    if (!this.#hasTable) return "waiting for the first table";
    return this.#workers.serving === 0 ? "no worker is up" : undefined;
  }

  async #scrape(): Promise<{ type: string; body: string }> {
    const [reports, ofController = []] = await Promise.all([this.#workers.collectReports(), this.#link.ask("samples")]);
    this.#metrics.add({ samples: [...this.#tally.take(), ...ofController], routes: [] });
    const { connected, lostAt } = this.#link;
    const { redis } = this.#counters;
    const gauges: Sample[] = [
      ["lintel_workers", [], this.#workers.serving],
      ["lintel_controller_connected", [], Number(connected)],
      ["lintel_table_age_seconds", [], connected ? 0 : (Date.now() - lostAt) / 1000],
      ...endpointSamples(this.#table, this.#healthChecks.unhealthy()),
      ...ofController,
      ...reports.flatMap(({ samples }) => samples),
    ];
    if (redis) gauges.push(["lintel_redis_up", [], Number(redis.up)]);
    return { type: this.#metrics.contentType, body: await this.#metrics.render(gauges) };
  }
}
