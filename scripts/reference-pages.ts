import { type JsonSchema, routeSchema } from "../src/api/crd.ts";
import { controllerFlags } from "../src/flags/controller.ts";
import { type Flags, flagName, variableName } from "../src/flags/flag.ts";
import { proxyFlags } from "../src/flags/proxy.ts";
import { REFUSALS } from "../src/proxy/reply.ts";
import { METRICS } from "../src/telemetry/catalog.ts";
import { code, page, table } from "./markdown.ts";

function flagTable(flags: [string, Flags[string]][]): string {
  const rows = flags.map(([name, { placeholder, help, default: fallback, repeats }]) => [
    code(`${flagName(name)}${placeholder ? ` ${placeholder.toUpperCase()}` : ""}${repeats ? " ..." : ""}`),
    code(variableName(name)),
    fallback ? code(fallback) : "",
    help,
  ]);
  return table(["Flag", "Variable", "Default", "Meaning"], rows);
}

export function flagsPage(): string {
  return page(
    "Flags",
    "`lintel run` takes all of these. `lintel controller` and `lintel proxy` each take their own, and `--socket PATH`. " +
      "A flag wins over its variable. A flag marked `...` repeats, or takes a list with commas; a switch's variable is `true` or `false`.",
    "## Both processes",
    flagTable(Object.entries(proxyFlags).filter(([name]) => name in controllerFlags)),
    "## Controller",
    flagTable(Object.entries(controllerFlags).filter(([name]) => !(name in proxyFlags))),
    "## Data plane",
    flagTable(Object.entries(proxyFlags).filter(([name]) => !(name in controllerFlags))),
  );
}

export function metricsPage(): string {
  const rows = Object.entries(METRICS).map(([name, { type, labels, help }]) => [
    code(name),
    type,
    labels.map(code).join(", "),
    help,
  ]);
  return page(
    "Metrics",
    "`/metrics` on the admin port serves these for the whole pod.",
    table(["Name", "Type", "Labels", "Meaning"], rows),
  );
}

export function repliesPage(): string {
  const rows = Object.values(REFUSALS).map(({ status, reason, explanation = "" }) => [
    String(status),
    code(reason),
    explanation,
  ]);
  return page(
    "The proxy's own replies",
    "The reason is in the `Proxy-Status` header (RFC 9209), in the access log and in `lintel_proxy_replies_total`. " +
      "A gRPC client gets the nearest gRPC status and the same words. Status 499 in the log means that the client left first.",
    table(["Status", "Reason", "Meaning"], rows),
  );
}

function typeOf(schema: JsonSchema): string {
  if (schema.enum) return schema.enum.map((value) => code(String(value))).join(", ");
  if (schema.anyOf) return "integer or string";
  if (schema.type === "array") return `list of ${typeOf(schema.items as JsonSchema)}`;
  return schema.additionalProperties ? "map" : String(schema.type ?? "any");
}

export function routePage(): string {
  const sections: string[] = [];
  const firstPathOf = new Map<string, string>();
  const queue: [string, JsonSchema][] = [["spec", routeSchema().properties?.spec as JsonSchema]];
  for (const [path, { properties = {}, required = [], "x-kubernetes-validations": rules = [] }] of queue) {
    const rows = Object.entries(properties as Record<string, JsonSchema>).map(([name, field]) => {
      const nested = (field.items ?? field) as JsonSchema;
      const shape = JSON.stringify(nested.properties);
      if (nested.properties && !firstPathOf.has(shape)) {
        firstPathOf.set(shape, `${path}.${name}`);
        queue.push([`${path}.${name}`, nested]);
      }
      const link =
        nested.properties && `[${typeOf(field)}](#${firstPathOf.get(shape)?.toLowerCase().replaceAll(".", "")})`;
      const fallback = field.default === undefined ? "" : ` Default: ${field.default}.`;
      return [
        `${code(name)}${required.includes(name) ? " (required)" : ""}`,
        link ?? typeOf(field),
        `${field.description}${fallback}`,
      ];
    });
    const constraints = (rules as { message: string }[]).map(({ message }) => `- ${message}`).join("\n");
    sections.push(`## ${path}`, table(["Field", "Type", "Meaning"], rows), ...(constraints ? [constraints] : []));
  }
  return page(
    "Route",
    "`apiVersion: lintel.dev/v1`, `kind: Route`. `kubectl explain route.spec` gives the same text.",
    ...sections,
  );
}
