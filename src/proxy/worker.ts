import type { Socket } from "node:net";
import { addressSet } from "../network/addresses.ts";
import { createLogger, type Logger } from "../telemetry/log.ts";
import { Tally } from "../telemetry/tally.ts";
import { forwardStream } from "./actions/forward-stream.ts";
import { Acceptor } from "./listeners/acceptor.ts";
import { TlsTerminator } from "./listeners/tls-terminator.ts";
import { type CompiledRule, LiveTable } from "./live-table.ts";
import { accessEntry, millisecondsBetween, ruleLabel } from "./observe/access-log.ts";
import type { Report } from "./observe/metrics.ts";
import { RouteTally } from "./observe/route-tally.ts";
import { REFUSALS } from "./reply.ts";
import type { ProxyRequest } from "./request.ts";
import { handleExchange } from "./request-path.ts";
import type { ProxySettings } from "./settings.ts";

/** Serves the connections that it is given from the table that it is given, and knows nothing of processes. */
export class Worker {
  readonly table: LiveTable;
  readonly #settings: ProxySettings;
  readonly #acceptor: Acceptor;
  readonly #tally = new Tally();
  readonly #routes = new RouteTally();
  readonly #log: Logger;
  readonly #accessLog: Logger | undefined;

  constructor(settings: ProxySettings, ticketKeys: Buffer) {
    const { limits, listeners, workers } = settings;
    this.#settings = settings;
    this.#log = createLogger("proxy", settings.logLevel, () => this.#tally.add("lintel_log_lines_dropped_total"));
    this.#accessLog = settings.accessLog ? this.#log.child({}, { level: "info" }) : undefined;
    this.table = new LiveTable({
      maxHeaderSize: limits.maxHeaderSize,
      onEjection: (pool, endpoint) => {
        this.#tally.add("lintel_ejections_total", pool.key);
        this.#log.warn({ backend: pool.key, endpoint: endpoint.name }, "endpoint ejected");
      },
    });
    const shared = {
      table: this.table,
      trustedProxies: addressSet(settings.trustedProxies),
      onBug: (err: unknown): void => this.#log.error({ err }, "unexpected failure"),
    };
    const requestPath = {
      ...shared,
      httpsPort: listeners.find(({ protocol }) => protocol === "https")?.port,
      onFinish: (request: ProxyRequest): void => this.#record(request),
    };
    this.#acceptor = new Acceptor(listeners, {
      ...shared,
      limits: { ...limits, maxConnections: Math.ceil(limits.maxConnections / workers) },
      tls: new TlsTerminator(ticketKeys),
      handle: (exchange) => handleExchange(exchange, requestPath),
      handleStream: (socket, client, rule) => this.#handleStream(socket, client, rule),
      onRefusal: (reason) => this.#tally.add("lintel_connections_refused_total", reason),
    });
  }

  accept(socket: Socket, listenerName: string): void {
    const listener = this.#settings.listeners.find(({ name }) => name === listenerName);
    if (!listener) throw new Error(`no listener is named ${listenerName}`);
    this.#tally.add("lintel_connections_total", listenerName);
    this.#acceptor.accept(socket, listener);
  }

  report(): Report {
    const samples = this.#tally.take();
    samples.push(["lintel_connections_open", [], this.#acceptor.sockets.size]);
    return { samples, routes: this.#routes.take() };
  }

  /** Resolves when every connection has closed, by itself or at the deadline. */
  async drain(): Promise<void> {
    const deadline = setTimeout(() => {
      this.#log.warn({ connections: this.#acceptor.sockets.size }, "closing connections at the drain deadline");
      for (const socket of this.#acceptor.sockets) socket.destroy();
    }, this.#settings.drainTimeout);
    await this.#acceptor.drain();
    clearTimeout(deadline);
  }

  #record(request: ProxyRequest): void {
    this.#routes.countRequest(request);
    if (request.reason !== undefined) this.#tally.add("lintel_proxy_replies_total", request.reason);
    if (request.status === 101) this.#tally.add("lintel_upgrades_total");
    this.#accessLog?.info(accessEntry(request), "request");
  }

  #handleStream(socket: Socket, client: { listener: string; address: string }, { rule, backends }: CompiledRule): void {
    const startedAt = performance.now();
    const outcome = backends
      ? forwardStream(socket, client.address, backends)
      : { reason: REFUSALS.brokenRule.reason, bytesReceived: 0, bytesSent: 0 };
    if (!backends) socket.destroy();
    socket.once("close", () => {
      this.#routes.countTraffic(rule.origin, outcome);
      if (outcome.reason) this.#tally.add("lintel_connections_refused_total", outcome.reason);
      const entry = { client: client.address, listener: client.listener, rule: ruleLabel(rule), ...outcome };
      this.#accessLog?.info({ ...entry, durationMs: millisecondsBetween(startedAt, performance.now()) }, "connection");
    });
  }
}
