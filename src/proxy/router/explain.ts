import { hostAndPort } from "../../network/addresses.ts";
import type { Plugins } from "../../plugins/load.ts";
import { connectPath, fromBytes, matchingPath, resolveDotSegments } from "../../table/path.ts";
import {
  ANY_HOST,
  type PoolEndpoint,
  type Rule,
  ruleLabel,
  rulesOf,
  type Table,
  wildcardOf,
} from "../../table/table.ts";
import { canonicalHost } from "./authority.ts";
import { conditionsOf, pathMatcher, type Question } from "./conditions.ts";
import type { Probe } from "./probe.ts";
import { Router, type Tier } from "./router.ts";
import type { Routed } from "./rule-index.ts";

export interface RuleSummary {
  rule: string;
  match: string;
  filters: string[];
  action: string;
  backends: {
    backend: string;
    weight: number;
    protocol: string;
    filters: string[];
    endpoints: { address: string; state: string }[];
  }[];
}

export interface Explanation {
  /** What a client would get, in words. */
  outcome: string;
  winner: RuleSummary | undefined;
  losers: { rule: string; host: string; match: string; why: string }[];
}

export type IsUnhealthy = (pool: string, endpoint: string) => boolean;

function describeMatch({ match: { path, ...rest }, tunnels }: Rule): string {
  const others = Object.entries(rest).map(([field, value]) => `${field} ${JSON.stringify(value)}`);
  return [
    tunnels ? `CONNECT to port ${path.value.slice(2)}` : `${path.type} ${fromBytes(path.value) || "/"}`,
    ...others,
  ].join(", ");
}

const filterNames = ({ filters = [] }: Pick<Rule, "filters">): string[] =>
  filters.map(({ type, when, requires }) => ((when ?? requires) ? `${type} (conditional)` : type));

export function endpointState(
  pool: string,
  { address: host, port, terminating }: PoolEndpoint,
  isUnhealthy: IsUnhealthy,
): { address: string; state: string } {
  const address = hostAndPort(host, port);
  return { address, state: isUnhealthy(pool, address) ? "unhealthy" : terminating ? "terminating" : "ready" };
}

/** A rule for people to read. It names filters but not their settings, which may hold credentials. */
export function summarise(rule: Rule, table: Table, isUnhealthy: IsUnhealthy): RuleSummary {
  const { action } = rule;
  const backends = (action.type === "forward" ? action.backends : []).map((backend) => {
    const { pool = "(not found)", weight, protocol } = backend;
    const endpoints = (table.pools.get(pool)?.endpoints ?? []).map((endpoint) =>
      endpointState(pool, endpoint, isUnhealthy),
    );
    return { backend: pool, weight, protocol, filters: filterNames(backend), endpoints };
  });
  return {
    rule: ruleLabel(rule),
    match: describeMatch(rule),
    filters: filterNames(rule),
    action: action.type,
    backends,
  };
}

/** Asks the data plane's own router, and then says why each other rule of the host did not get the request. */
export function explain(
  { table, plugins }: { table: Table; plugins: Plugins },
  { url, listener, ...probe }: Probe,
  isUnhealthy: IsUnhealthy,
): Explanation {
  const secure = url.protocol === "https:";
  const host = canonicalHost(url.hostname);
  const path =
    probe.method === "CONNECT"
      ? connectPath(url.port || (secure ? 443 : 80))
      : matchingPath(resolveDotSegments(url.pathname));
  const question = {
    ...probe,
    host,
    path,
    query: url.search,
    secure,
    listener: listener ?? (secure ? "https" : "http"),
  };
  const router = new Router((rule) => ({ rule }), plugins);
  const names = [host, wildcardOf(host) ?? ANY_HOST, ANY_HOST].flatMap((name) => [
    name,
    table.hosts.get(name)?.alias?.host ?? name,
  ]);
  router.apply(names.map((name) => [name, table.hosts.get(name) ?? null]));
  const winner = router.find(question)?.rule;
  const losers = router.tiers(host).flatMap((tier) =>
    rulesOf(tier.routes.host)
      .filter((rule) => rule !== winner)
      .map((rule) => ({
        rule: ruleLabel(rule),
        host: tier.name,
        match: describeMatch(rule),
        why: whyLost(rule, tier, { question, winner, plugins }),
      })),
  );
  return {
    outcome: outcomeOf(winner, question, router),
    winner: winner && summarise(winner, table, isUnhealthy),
    losers,
  };
}

function whyLost(
  rule: Rule,
  { routes, namespaces }: Tier<Routed>,
  { question, winner, plugins }: { question: Question; winner: Rule | undefined; plugins: Plugins },
): string {
  if (namespaces && !namespaces.includes(rule.origin.namespace)) return "the host belongs to another namespace";
  if (rule.listeners && !rule.listeners.includes(question.listener))
    return `it is not on the listener ${question.listener}`;
  if (!pathMatcher(rule.match.path)(question.path)) return "the path does not match";
  const failed = conditionsOf(rule.match, plugins).find(({ holds }) => !holds(question));
  if (failed) return `the ${failed.subject} does not match`;
  if (rule === routes.host.fallback) return "a default backend comes last";
  return routes.host.rules.includes(winner as Rule)
    ? "it matches, but is less specific or younger"
    : "it matches, but on a less specific host";
}

function outcomeOf(rule: Rule | undefined, question: Question, router: Router<Routed>): string {
  if (question.method === "CONNECT" && !rule?.tunnels) return "405: no rule tunnels to this host and port";
  if (!rule)
    return router.allowedMethods(question).length > 0 ? "405: no rule takes this method" : "404: no rule matches";
  if (rule.httpsOnly && !question.secure) return "308: redirected to HTTPS";
  if (rule.action.type === "fail") return "500: the rule is broken; see its diagnostics";
  if (rule.passthrough) return "passed through to a backend, still encrypted";
  const guarded = rule.clientAuth ?? router.governing(question.host)?.clientAuth;
  const outcome = {
    forward: "forwarded to a backend",
    respond: "answered directly",
    redirect: "redirected",
    static: "served from files",
    notFound: "404, unless a filter answers",
  }[rule.action.type];
  return guarded?.required ? `${outcome}, given a client certificate` : outcome;
}
