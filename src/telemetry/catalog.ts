export interface MetricDefinition {
  type: "counter" | "gauge" | "histogram";
  labels: readonly string[];
  help: string;
  /** Samples of one series are added up, unless this says to take the greatest. */
  greatest?: true;
}

const ROUTE = ["kind", "namespace", "route"] as const;

/** Upper bounds in seconds. Few, because each is a series for every route. */
export const DURATION_BUCKETS = [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10];

/** Every metric. Label values come from the table or from fixed sets, never from a client. */
export const METRICS = {
  lintel_requests_total: {
    type: "counter",
    labels: [...ROUTE, "code"],
    help: "Requests by status class, such as 2xx. The route labels are empty when no rule matched.",
  },
  lintel_request_duration_seconds: {
    type: "histogram",
    labels: ROUTE,
    help: "Time from a request's head to its response's head, so that streams do not skew it.",
  },
  lintel_request_bytes_total: { type: "counter", labels: ROUTE, help: "Body and tunnel bytes from clients." },
  lintel_response_bytes_total: { type: "counter", labels: ROUTE, help: "Body and tunnel bytes to clients." },
  lintel_retries_total: { type: "counter", labels: ROUTE, help: "Attempts after the first." },
  lintel_proxy_replies_total: {
    type: "counter",
    labels: ["reason"],
    help: "Requests that the proxy answered or broke off itself, limit hits among them.",
  },
  lintel_connections_total: { type: "counter", labels: ["listener"], help: "Client connections accepted." },
  lintel_connections_open: { type: "gauge", labels: [], help: "Client connections open now." },
  lintel_connections_refused_total: {
    type: "counter",
    labels: ["reason"],
    help: "Connections closed before a request could be read or a backend reached.",
  },
  lintel_upgrades_total: { type: "counter", labels: [], help: "Finished WebSocket and other upgraded connections." },
  lintel_ejections_total: { type: "counter", labels: ["backend"], help: "Endpoints set aside after failed requests." },
  lintel_log_lines_dropped_total: { type: "counter", labels: [], help: "Log lines lost because stdout was blocked." },
  lintel_workers: { type: "gauge", labels: [], help: "Workers that are serving." },
  lintel_worker_restarts_total: { type: "counter", labels: [], help: "Workers that died and were replaced." },
  lintel_controller_connected: { type: "gauge", labels: [], help: "1 while the data plane hears its controller." },
  lintel_table_age_seconds: {
    type: "gauge",
    labels: [],
    help: "How long the table has gone without a controller; 0 while connected.",
  },
  lintel_event_loop_lag_seconds: {
    type: "gauge",
    labels: [],
    help: "The slowest worker's 99th percentile since the last report.",
    greatest: true,
  },
  lintel_worker_memory_bytes: { type: "gauge", labels: [], help: "Resident memory of all workers." },
  lintel_endpoints: {
    type: "gauge",
    labels: ["backend", "state"],
    help: "Endpoints that are ready, terminating or unhealthy. Only ready is always present.",
  },
  lintel_redis_up: {
    type: "gauge",
    labels: [],
    help: "1 while rate limits are counted in Redis. Absent without --redis.",
  },
  lintel_leader: { type: "gauge", labels: [], help: "1 on the replica that writes status and orders certificates." },
  lintel_objects: {
    type: "gauge",
    labels: ["kind", "state"],
    help: "Ingresses and Routes that are accepted, partial or rejected.",
  },
  lintel_reconciles_total: { type: "counter", labels: [], help: "Passes of translation." },
  lintel_reconcile_seconds_total: { type: "counter", labels: [], help: "Time spent in those passes." },
  lintel_certificate_expiry_timestamp_seconds: {
    type: "gauge",
    labels: ["namespace", "secret"],
    help: "When a certificate in use expires.",
    greatest: true,
  },
  lintel_certificate_start_timestamp_seconds: {
    type: "gauge",
    labels: ["namespace", "secret"],
    help: "When it became valid.",
    greatest: true,
  },
  lintel_acme_orders_total: { type: "counter", labels: ["result"], help: "Orders that were issued or failed." },
} as const satisfies Record<string, MetricDefinition>;

export type MetricName = keyof typeof METRICS;

/** A counter's increase since the last report, or a gauge's value. Labels are in the catalog's order. */
export type Sample = [name: MetricName, labels: string[], value: number];
