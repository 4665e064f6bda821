import {
  DashboardBuilder,
  DashboardCursorSync,
  DatasourceVariableBuilder,
  QueryVariableBuilder,
  VariableRefresh,
  VariableSort,
} from "@grafana/grafana-foundation-sdk/dashboard";
import { DataqueryBuilder } from "@grafana/grafana-foundation-sdk/prometheus";
import { PanelBuilder } from "@grafana/grafana-foundation-sdk/timeseries";

const DATASOURCE = { type: "prometheus", uid: "$datasource" };
const ROUTE = '{namespace=~"$namespace", route=~"$route"}';
const NAMESPACE = '{namespace=~"$namespace"}';
const BACKEND = 'backend=~"$namespace/.*"';

/** Each query is under its legend. */
function panel(title: string, unit: string, queries: Record<string, string>): PanelBuilder {
  const built = new PanelBuilder().title(title).unit(unit).datasource(DATASOURCE).span(8).height(8).fillOpacity(10);
  Object.entries(queries).forEach(([legend, expression], index) => {
    built.withTarget(
      new DataqueryBuilder()
        .expr(expression)
        .legendFormat(legend)
        .refId(String.fromCharCode(65 + index)),
    );
  });
  return built;
}

const rate = (series: string, by = ""): string => `sum by (${by}) (rate(${series}[$__rate_interval]))`;
const quantile = (share: number, by = "le"): string =>
  `histogram_quantile(${share}, ${rate(`lintel_request_duration_seconds_bucket${ROUTE}`, by)})`;
/** Counters appear with their first event, and "No data" would read as a fault. */
const orZero = (expression: string): string => `${expression} or on () vector(0)`;

function variable(name: string, query: string, many: boolean): QueryVariableBuilder {
  const built = new QueryVariableBuilder(name)
    .datasource(DATASOURCE)
    .query(query)
    .refresh(VariableRefresh.OnTimeRangeChanged)
    .sort(VariableSort.AlphabeticalAsc);
  return many ? built.multi(true).includeAll(true).allValue(".*").current({ text: "All", value: "$__all" }) : built;
}

function dashboard(uid: string, title: string, manyRoutes: boolean, panels: PanelBuilder[]): object {
  const built = new DashboardBuilder(`Lintel / ${title}`)
    .uid(`lintel-${uid}`)
    .tags(["lintel"])
    .refresh("30s")
    .time({ from: "now-1h", to: "now" })
    .tooltip(DashboardCursorSync.Crosshair)
    .withVariable(new DatasourceVariableBuilder("datasource").label("Data source").type("prometheus"))
    .withVariable(variable("namespace", "label_values(lintel_requests_total, namespace)", manyRoutes))
    .withVariable(variable("route", `label_values(lintel_requests_total${NAMESPACE}, route)`, manyRoutes));
  return panels.reduce((partial, next) => partial.withPanel(next), built).build();
}

const traffic = (): PanelBuilder[] => [
  panel("Requests by status", "reqps", { "{{code}}": rate(`lintel_requests_total${ROUTE}`, "code") }),
  panel("Share of 5xx", "percentunit", {
    "5xx": `(${orZero(rate(`lintel_requests_total${ROUTE.replace("}", ', code="5xx"}')}`))}) / ${rate(`lintel_requests_total${ROUTE}`)}`,
  }),
  panel("Time to the response's head", "s", { p50: quantile(0.5), p99: quantile(0.99) }),
  panel("Bodies", "Bps", {
    in: orZero(rate(`lintel_request_bytes_total${ROUTE}`)),
    out: orZero(rate(`lintel_response_bytes_total${ROUTE}`)),
  }),
  panel("Retries and ejections", "ops", {
    retries: orZero(rate(`lintel_retries_total${ROUTE}`)),
    ejections: orZero(rate(`lintel_ejections_total{${BACKEND}}`)),
  }),
];

export const dashboards = (): Record<string, object> => ({
  overview: dashboard("overview", "Overview", true, [
    ...traffic(),
    panel("Busiest routes", "reqps", {
      "{{namespace}}/{{route}}": `topk(10, ${rate(`lintel_requests_total${ROUTE}`, "namespace, route")})`,
    }),
    panel("Slowest routes, p99", "s", {
      "{{namespace}}/{{route}}": `topk(10, ${quantile(0.99, "le, namespace, route")} > 0)`,
    }),
    panel("The proxy's own replies", "reqps", { "{{reason}}": orZero(rate("lintel_proxy_replies_total", "reason")) }),
    panel("Open connections", "short", { "{{instance}}": "lintel_connections_open" }),
    panel("New connections", "ops", {
      "{{listener}}": rate("lintel_connections_total", "listener"),
      "refused: {{reason}}": orZero(rate("lintel_connections_refused_total", "reason")),
      upgrades: rate("lintel_upgrades_total"),
    }),
    panel("Event-loop lag", "s", { "{{instance}}": "lintel_event_loop_lag_seconds" }),
    panel("Workers' memory", "bytes", { "{{instance}}": "lintel_worker_memory_bytes" }),
  ]),
  route: dashboard("route", "One route", false, [
    ...traffic(),
    panel("Requests by replica", "reqps", { "{{instance}}": rate(`lintel_requests_total${ROUTE}`, "instance") }),
    panel("Endpoints in the namespace", "short", {
      "{{backend}} {{state}}": `max by (backend, state) (lintel_endpoints{${BACKEND}})`,
    }),
  ]),
  controller: dashboard("controller", "Controller and certificates", true, [
    panel("Leader", "short", { "{{instance}}": "lintel_leader" }),
    panel("Table age", "s", { "{{instance}}": "lintel_table_age_seconds" }),
    panel("Objects", "short", { "{{kind}} {{state}}": "max by (kind, state) (lintel_objects)" }),
    panel("Reconciles", "ops", { "{{instance}}": rate("lintel_reconciles_total", "instance") }),
    panel("Time spent reconciling", "percentunit", {
      "{{instance}}": rate("lintel_reconcile_seconds_total", "instance"),
    }),
    panel("Certificates nearest expiry", "s", {
      "{{namespace}}/{{secret}}": `bottomk(10, min by (namespace, secret) (lintel_certificate_expiry_timestamp_seconds${NAMESPACE}) - time())`,
    }),
    panel("ACME orders per hour", "short", {
      "{{result}}": "sum by (result) (increase(lintel_acme_orders_total[1h]))",
    }),
    panel("Worker restarts and dropped log lines", "ops", {
      restarts: rate("lintel_worker_restarts_total"),
      "log lines": rate("lintel_log_lines_dropped_total"),
    }),
  ]),
});
