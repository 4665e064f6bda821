import { messageOf } from "../../telemetry/log.ts";
import type { RuleSummary } from "../router/explain.ts";
import {
  explainRequest,
  type Listing,
  listCertificates,
  listDiagnostics,
  listHosts,
  PAGE_SIZE,
  type StatusSource,
} from "./api.ts";
import { type Fragment, html, type Markup } from "./html.ts";
import type { Page } from "./page.ts";

const SHOWN_ENDPOINTS = 8;

const STYLE = html`<style>
  :root { color-scheme: light dark; font: 14px/1.45 system-ui, sans-serif; }
  body { margin: 0 auto; padding: 1rem 1.5rem; max-width: 90rem; }
  h1 { margin: 0 0 .75rem; font-size: 1.5rem; }
  h2 { margin: 1.5rem 0 .4rem; font-size: 1.05rem; }
  form { display: flex; gap: .4rem; margin: .4rem 0; }
  input, button { font: inherit; padding: .3rem .5rem; }
  input[name=q], input[name=url] { flex: 1; }
  table { width: 100%; border-collapse: collapse; }
  th, td { padding: .3rem .75rem .3rem 0; border-top: 1px solid #8884; text-align: left; vertical-align: top; overflow-wrap: break-word; }
  th, small { color: #777; font-weight: 500; }
  .ready { color: #1a8a3c; }
  .warning, .terminating { color: #b7791f; }
  .error, .unhealthy, .fail { color: #d33; }
</style>`;

const row = (cells: Fragment[]): Markup => html`<tr>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>`;
const marked = (state: string, text: string = state): Markup => html`<span class="${state}">${text}</span>`;

function table(header: string[], rows: Fragment[][]): Fragment {
  return (
    rows.length > 0 && html`<table><tr>${header.map((name) => html`<th>${name}</th>`)}</tr>${rows.map(row)}</table>`
  );
}

function section<Item>(
  title: string,
  { total, items }: Listing<Item>,
  query: URLSearchParams,
  header: string[],
  cells: (item: Item) => Fragment[],
): Markup {
  const offset = Number(query.get("offset")) + PAGE_SIZE;
  const next = new URLSearchParams({ q: query.get("q") ?? "", offset: String(offset) });
  return html`<section><h2>${title} <small>${total}</small></h2>${table(header, items.map(cells))}${total > offset && html`<p><a href="?${String(next)}">Next ${PAGE_SIZE}</a></p>`}</section>`;
}

function destination({ action, backends }: RuleSummary): Fragment {
  if (backends.length === 0) return marked(action, action === "fail" ? "broken: answers 500" : action);
  return backends.map(({ backend, weight, endpoints }) => {
    const worstFirst = endpoints.toSorted((a, b) => b.state.localeCompare(a.state));
    const shown = worstFirst
      .slice(0, SHOWN_ENDPOINTS)
      .map(({ address, state }) => html` ${marked(state, state === "ready" ? address : `${address} (${state})`)}`);
    const more = endpoints.length > SHOWN_ENDPOINTS && ` and ${endpoints.length - SHOWN_ENDPOINTS} more`;
    return html`<div>${backend}${backends.length > 1 && html` <small>weight ${weight}</small>`} →${shown}${more}${endpoints.length === 0 && html` ${marked("error", "no endpoints")}`}</div>`;
  });
}

const RULE_HEADER = ["Rule", "Match", "Filters", "Goes to"];
const ruleCells = (rule: RuleSummary): Fragment[] => [
  rule.rule,
  rule.match,
  rule.filters.join(", "),
  destination(rule),
];

function explanation(source: StatusSource, query: URLSearchParams): Markup {
  try {
    const { outcome, winner, losers } = explainRequest(source, query);
    const lost = losers.slice(0, PAGE_SIZE).map(({ rule, match, why }) => [rule, match, why]);
    return html`<section id="explanation"><h2>Outcome: ${outcome}</h2>${table(RULE_HEADER, winner ? [ruleCells(winner)] : [])}${table(["Other rules", "Match", "Why not"], lost)}</section>`;
  } catch (error) {
    return html`<p class="error">${messageOf(error)}</p>`;
  }
}

/** Plain forms and tables, with no script and nothing to fetch. */
export async function statusPage(source: StatusSource, query: URLSearchParams): Promise<Page> {
  const overview = await source.overview();
  const field = (name: string, label: string, size = 20): Markup =>
    html`<input name="${name}" aria-label="${label}" placeholder="${label}" size="${size}" value="${query.get(name) ?? ""}">`;
  const fromController = overview
    ? [
        section(
          "Diagnostics",
          listDiagnostics(overview, query),
          query,
          ["Severity", "Object", "Field", "Message"],
          (item) => [marked(item.severity), `${item.kind} ${item.namespace}/${item.name}`, item.field, item.message],
        ),
        section(
          "Certificates",
          listCertificates(overview, query),
          query,
          ["Host", "Secret", "Issuer", "Expires"],
          (item) => [item.host, `${item.namespace}/${item.secretName}`, item.issuer, item.notAfter],
        ),
      ]
    : html`<p class="error">The controller is not answering, so this is its last table, without diagnostics or certificates.</p>`;
  const page = html`<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>Lintel</title>${STYLE}
<h1>Lintel <small>${source.table.hosts.size} hosts, ${source.table.pools.size} backends</small></h1>
<form>${field("q", "Host, object, path or backend")}<button>Search</button></form>
<form>${field("method", "Method", 6)}${field("url", "URL to explain")}${field("header", "Header: value")}<button>Explain</button></form>
${query.has("url") && explanation(source, query)}
${section("Rules", listHosts(source, query), query, ["Host", ...RULE_HEADER], (item) => [html`${item.host}<br><small>${item.tls}</small>`, ...ruleCells(item)])}
${fromController}</html>`;
  return { type: "text/html; charset=utf-8", body: page.source };
}
