import { type FieldPath, fieldName } from "../../api/diagnostic.ts";
import { FILTER_NAMES, type FilterSpec, type FilterSpecs } from "../../api/filters/filter.ts";
import { keyOf } from "../../api/objects.ts";
import type { RouteSpec } from "../../api/route.ts";
import type { Filter, FilterName } from "../../table/filters.ts";
import { compilePattern } from "../../table/pattern.ts";
import { translateMatch } from "./match.ts";
import { checkedPredicates, checkedUse } from "./plugins.ts";
import type { Resolver } from "./resolver.ts";

const SEE_RESPONSES: FilterName[] = ["responseHeaders", "responseBody", "errorPage", "compress", "sseKeepAlive"];

/** `owner` is the field that has the list. */
export function translateFilters(specs: FilterSpec[] | undefined, owner: FieldPath, resolver: Resolver): Filter[] {
  return (specs ?? []).map((entry, index) => {
    const path = [...owner, "filters", index];
    const type = FILTER_NAMES.find((name) => entry[name] !== undefined) as keyof FilterSpecs;
    const { when, rewrite } = entry;
    if ((when?.statuses ?? when?.responseHeaders) && !SEE_RESPONSES.includes(type)) {
      resolver.fail(
        "error",
        [...path, "when"],
        "InvalidValue",
        `${type} acts before there is a response; only ${SEE_RESPONSES.join(", ")} can ask about one`,
      );
    }
    const groups = rewrite?.regex === undefined ? [] : compilePattern(rewrite.regex).groups;
    const spec = (
      entry.plugin
        ? (checkedUse("filters", entry.plugin, [...path, type], resolver) ?? {})
        : resolver.resolve(entry[type], [...path, type], groups)
    ) as Filter["spec"];
    return {
      type,
      spec,
      id: `${keyOf(resolver.origin)} ${fieldName(path)}`,
      ...(when && { when: checkedPredicates(translateMatch(when), [...path, "when"], resolver) }),
    };
  });
}

export function hstsFilter({ tls }: RouteSpec): Filter<"responseHeaders">[] {
  if (!tls?.hsts) return [];
  const { maxAge, includeSubDomains, preload } = tls.hsts;
  const value = [`max-age=${Math.floor(maxAge / 1000)}`, includeSubDomains && "includeSubDomains", preload && "preload"]
    .filter(Boolean)
    .join("; ");
  // RFC 6797 §7.2: never over plain HTTP.
  return [
    {
      type: "responseHeaders",
      id: "hsts",
      spec: { set: { "Strict-Transport-Security": [value] } },
      when: translateMatch({ scheme: "https" as const }),
    },
  ];
}
