import type { Plugins } from "../../plugins/load.ts";
import type { Overview } from "../../table/protocol.ts";
import { type Host, ruleLabel, rulesOf, type Table } from "../../table/table.ts";
import { type Explanation, explain, type IsUnhealthy, type RuleSummary, summarise } from "../router/explain.ts";
import { parseProbe } from "../router/probe.ts";
import { BadQuery } from "./page.ts";

export interface StatusSource {
  readonly table: Table;
  readonly plugins: Plugins;
  unhealthy(): IsUnhealthy;
  /** Undefined while the controller is away. */
  overview(): Promise<Overview | undefined>;
}

export interface Listing<Item> {
  /** How many match the search, of which `items` is one page. */
  total: number;
  items: Item[];
}

export const PAGE_SIZE = 100;

function search<Item>(all: Item[], query: URLSearchParams, textOf: (item: Item) => string): Listing<Item> {
  const words = (query.get("q") ?? "").toLowerCase().split(/\s+/).filter(Boolean);
  const offset = query.get("offset") ?? "0";
  if (!/^\d+$/.test(offset)) throw new BadQuery("offset must be a whole number");
  const found =
    words.length === 0 ? all : all.filter((item) => words.every((word) => textOf(item).toLowerCase().includes(word)));
  return { total: found.length, items: found.slice(+offset, +offset + PAGE_SIZE) };
}

function tlsOf({ tls, clientAuth }: Host): string {
  const mode = tls?.passthrough ? "passthrough" : tls?.keyPair?.split("#")[0];
  return [mode, clientAuth && "client certificates"].filter(Boolean).join(", ");
}

/** One item per rule, so that a host with thousands is paged like any other. */
export function listHosts(
  { table, unhealthy }: StatusSource,
  query: URLSearchParams,
): Listing<RuleSummary & { host: string; tls: string }> {
  const names = [...table.hosts.keys()].sort();
  const all = names.flatMap((name) => rulesOf(table.hosts.get(name) as Host).map((rule) => ({ name, rule })));
  const { total, items } = search(all, query, ({ name, rule }) => {
    const pools = rule.action.type === "forward" ? rule.action.backends.map(({ pool }) => pool) : [];
    return `${name} ${ruleLabel(rule)} ${rule.match.path.value} ${pools}`;
  });
  const isUnhealthy = unhealthy();
  return {
    total,
    items: items.map(({ name, rule }) => ({
      host: name,
      tls: tlsOf(table.hosts.get(name) as Host),
      ...summarise(rule, table, isUnhealthy),
    })),
  };
}

const allText = (item: object): string => Object.values(item).join(" ");

function known(overview: Overview | undefined): Overview {
  if (!overview) throw new Error("the controller is not answering");
  return overview;
}

export function listCertificates(
  overview: Overview | undefined,
  query: URLSearchParams,
): Listing<Overview["certificates"][number]> {
  return search(
    known(overview).certificates.sort((a, b) => a.notAfter.localeCompare(b.notAfter)),
    query,
    allText,
  );
}

export function listDiagnostics(
  overview: Overview | undefined,
  query: URLSearchParams,
): Listing<Overview["diagnostics"][number]> {
  return search(
    known(overview).diagnostics.sort((a, b) => a.severity.localeCompare(b.severity)),
    query,
    allText,
  );
}

export function explainRequest(source: StatusSource, query: URLSearchParams): Explanation {
  const [url = "", method, client, listener] = ["url", "method", "client", "listener"].map(
    (name) => query.get(name) ?? undefined,
  );
  const probe = parseProbe({ url, method, client, listener, headers: query.getAll("header").filter(Boolean) });
  if (typeof probe === "string") throw new BadQuery(probe);
  return explain(source, probe, source.unhealthy());
}
