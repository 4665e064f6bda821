import type { FieldPath } from "../../api/diagnostic.ts";
import type { RouteSpec, RuleSpec } from "../../api/route.ts";
import type { Filter } from "../../table/filters.ts";
import type { Match } from "../../table/match.ts";
import { connectPath } from "../../table/path.ts";
import type { Action, Rule } from "../../table/table.ts";
import { FAIL, type Placed } from "../claim.ts";
import type { Draft } from "../draft.ts";
import { hstsFilter, translateFilters } from "./filters.ts";
import { translateForward } from "./forward.ts";
import { parametersOf, translateMatch } from "./match.ts";
import { checkedPredicates } from "./plugins.ts";
import { Resolver } from "./resolver.ts";
import { translateStatic } from "./static.ts";

/** One rule of the table for each match of each rule. */
export function translateRules(
  route: RouteSpec,
  base: Pick<Rule, "origin" | "clientAuth">,
  draft: Draft,
): Placed<Rule>[] {
  const { rules = [{}], listeners, tls, methodNotAllowed } = route;
  const shared = {
    ...base,
    ...(listeners && { listeners }),
    ...(tls?.redirect && { httpsOnly: true }),
    ...(tls?.passthrough && { passthrough: true }),
    ...(methodNotAllowed && { methodNotAllowed }),
  };
  return rules.flatMap((spec, index) => {
    const path = ["spec", "rules", index];
    const written = (spec.matches ?? [{}]).map(translateMatch);
    const parameters = written
      .map((match) => parametersOf(match.path))
      .reduce((common, own) => common.filter((name) => own.includes(name)));
    const resolver = new Resolver(draft, base.origin, parameters);
    const matches = written.map((match, position) =>
      checkedPredicates(match, [...path, "matches", position], resolver),
    );
    checkTunnel(spec, tls?.passthrough, path, resolver);
    const filters = [
      ...translateFilters(route.filters, ["spec"], resolver),
      ...translateFilters(spec.filters, path, resolver),
      ...hstsFilter(route),
    ];
    const action = translateAction(spec, path, resolver);
    checkPrefixUse(matches, filters, action, path, resolver);
    const outcome = resolver.failed ? { action: FAIL } : { action, ...(filters.length > 0 && { filters }) };
    const name = spec.name ?? `rules[${index}]`;
    return matches.flatMap((match, position) => {
      const tunnels = spec.connectPorts?.map((port) => ({
        tunnels: true,
        match: { ...match, path: { type: "Exact", value: connectPath(port) } as const },
      }));
      return (tunnels ?? [{ match }]).map((reach) => ({
        path: spec.matches ? [...path, "matches", position] : path,
        value: { ...shared, name, ...reach, ...outcome },
      }));
    });
  });
}

/** What carries bytes, and no requests, cannot have all that a rule can. */
function checkTunnel(
  { connectPorts, matches, backendRefs, upstream }: RuleSpec,
  passthrough: boolean | undefined,
  path: FieldPath,
  resolver: Resolver,
): void {
  if (passthrough && (connectPorts || upstream?.scaleFromZero))
    resolver.fail("error", path, "InvalidValue", "tls.passthrough goes with neither connectPorts nor scaleFromZero");
  if (!connectPorts) return;
  if (matches?.some((match) => match.path ?? match.methods ?? match.queryParams))
    resolver.fail(
      "error",
      [...path, "matches"],
      "InvalidValue",
      "a CONNECT request has no path, query or other method",
    );
  if (backendRefs?.some(({ filters }) => filters) || upstream?.tls)
    resolver.fail("error", path, "InvalidValue", "a tunnel's backends take no filters and no upstream.tls");
}

function translateAction(spec: RuleSpec, path: FieldPath, resolver: Resolver): Action {
  if (spec.respond) return { type: "respond", ...resolver.resolve(spec.respond, [...path, "respond"]) };
  if (spec.redirect) return { type: "redirect", ...resolver.resolve(spec.redirect, [...path, "redirect"]) };
  if (spec.static) return translateStatic(spec.static, [...path, "static"], resolver.draft);
  return translateForward(spec, path, resolver);
}

function checkPrefixUse(
  matches: Match[],
  filters: Filter[],
  action: Action,
  path: FieldPath,
  resolver: Resolver,
): void {
  const ofBackends = action.type === "forward" ? action.backends.flatMap((backend) => backend.filters ?? []) : [];
  const replacesPrefix = [action, ...[...filters, ...ofBackends].map(({ spec }) => spec)].some(
    (spec) => "replacePrefix" in spec,
  );
  if (replacesPrefix && matches.some(({ path: { type } }) => type === "Template" || type === "RegularExpression")) {
    resolver.fail(
      "error",
      [...path, "matches"],
      "InvalidValue",
      "replacePrefix needs PathPrefix or Exact matches; use path with placeholders",
    );
  }
}
