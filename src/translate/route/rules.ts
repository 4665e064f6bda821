import type { FieldPath } from "../../api/diagnostic.ts";
import type { RouteSpec, RuleSpec } from "../../api/route.ts";
import type { Filter } from "../../table/filters.ts";
import type { Match } from "../../table/match.ts";
import type { Action, Rule } from "../../table/table.ts";
import { FAIL, type Placed } from "../claim.ts";
import type { Draft } from "../draft.ts";
import { hstsFilter, translateFilters } from "./filters.ts";
import { translateForward } from "./forward.ts";
import { parametersOf, translateMatch } from "./match.ts";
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
    const matches = (spec.matches ?? [{}]).map(translateMatch);
    const parameters = matches
      .map((match) => parametersOf(match.path))
      .reduce((common, own) => common.filter((name) => own.includes(name)));
    const resolver = new Resolver(draft, base.origin, parameters);
    const filters = [
      ...translateFilters(route.filters, ["spec"], resolver),
      ...translateFilters(spec.filters, path, resolver),
      ...hstsFilter(route),
    ];
    const action = translateAction(spec, path, resolver);
    checkPrefixUse(matches, filters, action, path, resolver);
    const outcome = resolver.failed ? { action: FAIL } : { action, ...(filters.length > 0 && { filters }) };
    return matches.map((match, position) => ({
      path: spec.matches ? [...path, "matches", position] : path,
      value: { ...shared, name: spec.name ?? `rules[${index}]`, match, ...outcome },
    }));
  });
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
