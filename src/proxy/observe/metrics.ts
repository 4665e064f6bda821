import { Counter, Gauge, type Metric, Registry } from "prom-client";
import type { Delta } from "../../table/delta.ts";
import { type Host, type Origin, rulesOf, type Table } from "../../table/table.ts";
import { METRICS, type MetricName, type Sample } from "../../telemetry/catalog.ts";
import { BucketedHistogram } from "./bucketed-histogram.ts";
import type { RouteCounts } from "./route-tally.ts";

/** What a worker has counted since it last reported. */
export interface Report {
  samples: Sample[];
  routes: RouteCounts[];
}

const routeLabels = (origin: Origin | undefined): string[] =>
  origin ? [origin.kind, origin.namespace, origin.name] : ["", "", ""];
const STATUS_CLASSES = ["1xx", "2xx", "3xx", "4xx", "5xx"];
const ROUTE_COUNTERS = [
  ["lintel_request_bytes_total", "bytesReceived"],
  ["lintel_response_bytes_total", "bytesSent"],
  ["lintel_retries_total", "retries"],
] as const;

/** The pod's metrics. Workers report increases, so a worker's death makes no counter fall. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #durations = new BucketedHistogram("lintel_request_duration_seconds");
  /** How many rules each route has in the table. Its series go with the last. */
  readonly #routeRules = new Map<string, number>();
  readonly #table: Table;

  constructor(table: Table) {
    this.#table = table;
    for (const [name, { type, labels, help }] of Object.entries(METRICS)) {
      const definition = { name, help, labelNames: labels, registers: [this.#registry] };
      if (type === "counter") new Counter(definition);
      else if (type === "gauge") new Gauge(definition);
    }
    this.#registry.registerMetric(this.#durations as unknown as Metric);
  }

  get contentType(): string {
    return this.#registry.contentType;
  }

  /** Call before `delta` is applied to the table. */
  follow({ hosts, pools }: Delta): void {
    for (const [, host] of hosts) this.#countRules(host, +1);
    for (const [name] of hosts) this.#countRules(this.#table.hosts.get(name), -1);
    for (const [key, pool] of pools) if (!pool) this.#series("lintel_ejections_total").remove(key);
  }

  add({ samples, routes }: Report): void {
    for (const [name, labels, value] of samples) {
      const gone = METRICS[name].labels[0] === "backend" && !this.#table.pools.has(labels[0] as string);
      if (METRICS[name].type === "counter" && !gone)
        this.#series(name)
          .labels(...labels)
          .inc(value);
    }
    for (const counts of routes) {
      const labels = routeLabels(counts.origin);
      if (counts.origin && !this.#routeRules.has(labels.join())) continue;
      STATUS_CLASSES.forEach((code, index) => {
        this.#increase("lintel_requests_total", [...labels, code], counts.statusClasses[index] as number);
      });
      for (const [name, field] of ROUTE_COUNTERS) this.#increase(name, labels, counts[field]);
      this.#durations.add(labels, counts);
    }
  }

  /** Gauges come from the given samples alone; those that have none disappear. */
  render(samples: Sample[]): Promise<string> {
    for (const [name, { type }] of Object.entries(METRICS))
      if (type === "gauge") this.#series(name as MetricName).reset();
    const gauges = samples.filter(([name]) => METRICS[name].type === "gauge");
    for (const series of Map.groupBy(gauges, ([name, labels]) => `${name} ${labels}`).values()) {
      const [name, labels] = series[0] as Sample;
      const combine = "greatest" in METRICS[name] ? Math.max : (a: number, b: number): number => a + b;
      this.#series(name)
        .labels(...labels)
        .inc(series.reduce((total, [, , value]) => combine(total, value), 0));
    }
    return this.#registry.metrics();
  }

  #series(name: MetricName): Counter {
    return this.#registry.getSingleMetric(name) as Counter;
  }

  #increase(name: MetricName, labels: string[], value: number): void {
    if (value > 0)
      this.#series(name)
        .labels(...labels)
        .inc(value);
  }

  #countRules(host: Host | null | undefined, step: number): void {
    for (const { origin } of host ? rulesOf(host) : []) {
      const labels = routeLabels(origin);
      const rules = (this.#routeRules.get(labels.join()) ?? 0) + step;
      if (rules > 0) this.#routeRules.set(labels.join(), rules);
      else this.#forgetRoute(labels);
    }
  }

  #forgetRoute(labels: string[]): void {
    this.#routeRules.delete(labels.join());
    for (const code of STATUS_CLASSES) this.#series("lintel_requests_total").remove(...labels, code);
    for (const [name] of ROUTE_COUNTERS) this.#series(name).remove(...labels);
    this.#durations.remove(labels);
  }
}
