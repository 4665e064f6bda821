import type { Socket } from "node:net";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { Roster } from "../network/roster.ts";
import type { Plugins } from "../plugins/load.ts";
import type { Delta } from "../table/delta.ts";
import { Sensitive } from "../table/sensitive.ts";
import { ruleLabel } from "../table/table.ts";
import type { Logger } from "../telemetry/log.ts";
import { Tally } from "../telemetry/tally.ts";
import { forwardStream } from "./actions/forward-stream.ts";
import type { CompiledRule } from "./compile-rule.ts";
import type { Counters } from "./counters/counters.ts";
import type { Engine } from "./engines.ts";
import type { Http3Listener } from "./http3/listener.ts";
import type { AcceptorContext } from "./listeners/acceptor.ts";
import { Acceptor } from "./listeners/acceptor.ts";
import { ListenerPolicies } from "./listeners/policies.ts";
import { LiveTable } from "./live-table.ts";
import type { AccessLog } from "./observe/access-log.ts";
import type { Report } from "./observe/metrics.ts";
import { RouteTally } from "./observe/route-tally.ts";
import { Outbound } from "./outbound.ts";
import { PluginError } from "./plugin-calls.ts";
import { REFUSALS } from "./reply.ts";
import type { ProxyRequest } from "./request.ts";
import { handleExchange, type RequestPathContext, routeAgain } from "./request-path.ts";
import type { ProxySettings } from "./settings.ts";
import { Terminator } from "./tls/terminator.ts";

/** What a worker cannot make for itself. */
export interface WorkerParts {
  engine: Engine;
  counters: Counters;
  plugins: Plugins;
  log: Logger;
  accessLog?: Pick<AccessLog, "request" | "connection"> | undefined;
  trace?: ((request: ProxyRequest) => void) | undefined;
  Http3?: typeof Http3Listener | undefined;
  /** These Deployments, which scale from zero, are in use. */
  onUse(targets: string[]): void;
}

const LAG_RESOLUTION = 20;
/** Past the drain deadline, the last words of streams get this long to reach their clients. */
const FAREWELL = 500;

/** Serves the connections that it is given from the table that it is given, and knows nothing of processes. */
export class Worker {
  readonly table: LiveTable;
  readonly tls: Terminator;
  readonly #lag = monitorEventLoopDelay({ resolution: LAG_RESOLUTION });
  readonly #settings: ProxySettings;
  readonly #policies: ListenerPolicies;
  readonly #acceptor: Acceptor;
  readonly tally = new Tally();
  readonly #openRequests = new Roster<ProxyRequest>();
  readonly #routes = new RouteTally();
  readonly #log: Logger;
  readonly #accessLog: WorkerParts["accessLog"];
  readonly #http3: Http3Listener | undefined;

  constructor(
    settings: ProxySettings,
    { engine, counters, plugins, log, accessLog, trace, Http3, onUse }: WorkerParts,
  ) {
    const { limits, listeners, workers } = settings;
    this.#settings = settings;
    this.#log = log;
    this.#accessLog = accessLog;
    this.#lag.enable();
    this.#policies = new ListenerPolicies(settings);
    const outbound = new Outbound(settings.allowLocalBackends);
    const onBug = (err: unknown): void =>
      log.error({ err }, err instanceof PluginError ? "a plugin failed" : "unexpected failure");
    this.tls = new Terminator(settings.tls, outbound, this.#log);
    this.table = new LiveTable(onUse, {
      plugins,
      engine,
      counters,
      outbound,
      onBug,
      route: (request) => routeAgain(request, requestPath),
      maxHeaderSize: limits.maxHeaderSize,
      onEjection: (pool, endpoint) => {
        this.tally.add("lintel_ejections_total", pool.key);
        this.#log.warn({ backend: pool.key, endpoint: endpoint.name }, "endpoint ejected");
      },
    });
    const listenerAuth = new Map(
      listeners.flatMap(({ name, clientAuth }) =>
        clientAuth ? [[name, { ...clientAuth, authorities: new Sensitive(clientAuth.authorities) }] as const] : [],
      ),
    );
    const shared = { table: this.table, listenerAuth, onBug };
    const requestPath: RequestPathContext = {
      ...shared,
      trace,
      openRequests: this.#openRequests,
      httpsPort: listeners.find(({ protocol }) => protocol === "https")?.port,
      onFinish: (request: ProxyRequest): void => this.#record(request),
    };
    const context: AcceptorContext = {
      policies: this.#policies,
      ...shared,
      limits: { ...limits, maxConnections: Math.ceil(limits.maxConnections / workers) },
      engine,
      tls: this.tls,
      handle: (exchange) => handleExchange(exchange, requestPath),
      handleStream: (socket, client, rule) => this.#handleStream(socket, client, rule),
      onRefusal: (reason) => this.tally.add("lintel_connections_refused_total", reason),
    };
    this.#acceptor = new Acceptor(context);
    this.#http3 = Http3 && settings.http3 && new Http3(settings.http3, context, log);
    requestPath.http3 = this.#http3;
  }

  apply(delta: Delta): void {
    this.#policies.apply(delta.listeners);
    this.table.apply(delta);
    this.#http3?.follow();
  }

  accept(socket: Socket, listenerName: string): void {
    const listener = this.#settings.listeners.find(({ name }) => name === listenerName);

    this.tally.add("lintel_connections_total", listenerName);
    this.#acceptor.accept(socket, listener ?? { name: listenerName, protocol: "tcp" });
  }

  report(): Report {
    const samples = this.tally.take();
    samples.push(["lintel_connections_open", [], this.#acceptor.sockets.size]);
    samples.push(["lintel_worker_memory_bytes", [], process.memoryUsage.rss()]);
    samples.push([
      "lintel_event_loop_lag_seconds",
      [],
      Math.max(this.#lag.percentile(99) / 1e6 - LAG_RESOLUTION, 0) / 1000,
    ]);
    this.#lag.reset();
    return { samples, routes: this.#routes.take() };
  }

  /** Resolves when every connection has closed, by itself or at the deadline. */
  async drain(): Promise<void> {
    const { drainTimeout } = this.#settings;
    const cutAll = (): void => {
      for (const socket of this.#acceptor.sockets) socket.destroy();
    };
    let deadline = setTimeout(() => {
      this.#log.warn({ connections: this.#acceptor.sockets.size }, "closing connections at the drain deadline");
      deadline = setTimeout(cutAll, this.#openRequests.members.length > 0 ? FAREWELL : 0);
      for (const request of [...this.#openRequests.members]) request.dismiss();
    }, drainTimeout);
    await Promise.all([this.#acceptor.drain(), this.#http3?.drain(drainTimeout + FAREWELL)]);
    this.#lag.disable();
    clearTimeout(deadline);
  }

  #record(request: ProxyRequest): void {
    this.#openRequests.delete(request);
    this.#routes.countRequest(request);
    if (request.reason !== undefined) this.tally.add("lintel_proxy_replies_total", request.reason);
    if (request.status === 101) this.tally.add("lintel_upgrades_total");
    if (!request.rule?.unlogged) this.#accessLog?.request(request);
  }

  #handleStream(socket: Socket, client: { listener: string; address: string }, { rule, backends }: CompiledRule): void {
    const startedAt = performance.now();
    const outcome = backends
      ? forwardStream(socket, client.address, backends)
      : { reason: REFUSALS.brokenRule.reason, bytesReceived: 0, bytesSent: 0 };
    if (!backends) socket.destroy();
    socket.once("close", () => {
      this.#routes.countTraffic(rule.origin, outcome);
      if (outcome.reason) this.tally.add("lintel_connections_refused_total", outcome.reason);
      const entry = { client: client.address, listener: client.listener, rule: ruleLabel(rule), ...outcome };
      this.#accessLog?.connection(entry, startedAt);
    });
  }
}
