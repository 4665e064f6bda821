import { isIP } from "node:net";
import { type Built, endpointsFor, externalService } from "../../api/builders.ts";
import { type Handler, type Losses, refuse } from "./model.ts";
import { headerFilters, routeText, WHOLE_URI } from "./text.ts";

/** The fields of a Route's rule, beside its matches. */
export type Action = Record<string, unknown> & { filters?: object[] };

const STRATEGIES: Record<string, string> = {
  random: "Random",
  round_robin: "RoundRobin",
  least_conn: "LeastRequest",
  ip_hash: "ConsistentHash",
  client_ip_hash: "ConsistentHash",
};

export const labelOf = (text: string): string =>
  text
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "-")
    .slice(-50)
    .replace(/^-|-$/g, "");

/** `objects` gets a Service for each upstream that needs one. */
export function proxyAction(
  handler: Extract<Handler, { type: "proxy" }>,
  line: number,
  objects: Map<string, Built[]>,
  losses: Losses,
): Action {
  const upstreams = handler.upstreams.map((address) => {
    const [, scheme = handler.scheme, bracketed, plain, port] =
      /^(?:(https?|h2c):\/\/)?(?:\[([\da-f:]+)\]|([-\w.]*))(?::(\d+))?$/i.exec(address) ??
      refuse(`the upstream ${address} is not HOST:PORT`);
    return { scheme, host: bracketed ?? (plain || "localhost"), port: Number(port ?? (scheme === "https" ? 443 : 80)) };
  });
  const backendRefs = upstreams.map(({ host, port }) => {
    const isAddress = host === "localhost" || isIP(host) !== 0;
    if (!isAddress && !host.includes(".")) return { name: labelOf(host), port };
    const name = `at-${labelOf(`${host}-${port}`)}`;
    objects.set(name, isAddress ? endpointsFor(name, host, port) : [externalService(name, host)]);
    if (!isAddress) losses.note(line, `${host} becomes an ExternalName Service, which needs --allow-external-name`);
    return { name, port };
  });
  const [{ scheme, host, port } = refuse("it has no upstream")] = upstreams;
  const strategy = handler.policy && Object.hasOwn(STRATEGIES, handler.policy) ? STRATEGIES[handler.policy] : undefined;
  if (handler.policy && (!strategy || (upstreams.length > 1 && !/^r/.test(handler.policy))))
    losses.note(line, `lb_policy ${handler.policy} is left out; the upstreams take turns`);
  const upstream = {
    ...(scheme === "h2c" && { protocol: "H2C" }),
    ...(scheme === "https" && {
      protocol: "HTTPS",
      tls: { serverName: host, ...(handler.insecure && { insecureSkipVerify: true }) },
    }),
    ...(strategy && { loadBalancer: { strategy } }),
    ...(handler.healthPath && { healthCheck: { path: handler.healthPath } }),
  };
  const own = /\{(?:http\.reverse_proxy\.upstream\.hostport|upstream_hostport)\}/;
  const set = handler.up.set.map(([name, value]): [string, string] => [
    name,
    upstreams.length === 1 ? value.replace(own, `${host}:${port}`) : value,
  ]);
  const filters = [...headerFilters("request", { ...handler.up, set }), ...headerFilters("response", handler.down)];
  return { filters, backendRefs, ...(Object.keys(upstream).length > 0 && { upstream }) };
}

function isJson(text: string): boolean {
  try {
    return typeof JSON.parse(text) === "object";
  } catch {
    return false;
  }
}

export function respondAction({ status, body, headers }: Extract<Handler, { type: "respond" }>): Action {
  const location = headers.find(([name]) => name.toLowerCase() === "location")?.[1] ?? "";
  // No placeholder stands for a path with its optional query, but a redirect keeps the query by itself.
  if (WHOLE_URI.test(location)) {
    const [, scheme, host, port, base = ""] =
      /^(?:(https?|\{[\w.]*scheme\}):\/\/([^/:]+)(?::(\d+))?)?(\/[^?]*)?$/.exec(location.replace(WHOLE_URI, "")) ??
      refuse(`the target ${location} is not supported`);
    return {
      redirect: {
        status,
        scheme: scheme?.startsWith("{") ? undefined : scheme,
        host: host && routeText(host),
        port: port && Number(port),
        path: `${routeText(base)}{path}`,
      },
    };
  }
  const fields =
    headers.length > 0 ? Object.fromEntries(headers.map(([name, value]) => [name, routeText(value)])) : undefined;
  return {
    respond: {
      status,
      headers: fields,
      ...(body && { text: routeText(body) }),
      ...(isJson(body) && { contentType: "application/json" }),
    },
  };
}
