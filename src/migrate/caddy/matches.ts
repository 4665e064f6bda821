import { patternProblem } from "../../api/fields.ts";
import type { MatchSpec } from "../../api/match.ts";
import { anywhere, literally } from "../../table/pattern.ts";
import { type Matcher, refuse } from "./model.ts";

/** A Route's match, with its path still a list of expressions that must and must not fit. */
export interface Reach extends Omit<MatchSpec, "path"> {
  paths: string[];
  notPaths: string[];
}

export const EVERYTHING: Reach = { paths: [], notPaths: [] };

/** A `*` at either end stands for anything, and one in the middle stays within a segment. */
function globOf(pattern: string, isPath: boolean): string {
  if (/[{%]/.test(pattern)) refuse(`${pattern} has a placeholder or an escape`);
  const [, lead, inner = "", tail] = /^(\*?)(.*?)(\*?)$/s.exec(pattern) ?? [];
  if (isPath && inner.includes("*")) return pattern.split("*").map(literally).join("[^/]*");
  return `${lead && ".*"}${literally(inner)}${tail && ".*"}`;
}

const anyOf = (sources: string[]): string =>
  sources.length === 1 ? (sources[0] as string) : `(?:${sources.join("|")})`;

function valuesOf(fields: Matcher["headers"], hasGlobs: boolean): MatchSpec["headers"] {
  return fields?.map(({ name, values }) => {
    if (values.length === 0 || values.includes("*")) return { name };
    if (values.length === 1 && !/[*{]/.test(values.join())) return { name, value: values.join() };
    return {
      name,
      type: "RegularExpression",
      value: anyOf(values.map((value) => (hasGlobs ? globOf(value, false) : literally(value)))),
    };
  });
}

/** `stripped` is what has been taken off the path's beginning by the time that Caddy asks. Undefined: it has been rewritten. */
export function reachOf(
  { paths = [], expressions = [], methods, headers, query, clients, not = [] }: Matcher,
  stripped: string | undefined,
): Reach {
  if (paths.length + expressions.length > 0 && stripped === undefined)
    refuse("a path is matched after it was rewritten");
  if (expressions.length > 0 && stripped !== "") refuse("path_regexp is matched after a prefix was stripped");
  const sources = [
    ...paths.map(
      (patterns) => `(?i)${literally(stripped ?? "")}${anyOf(patterns.map((pattern) => globOf(pattern, true)))}`,
    ),
    ...expressions.map((source) => anywhere(source)),
  ];
  const own = {
    paths: sources,
    notPaths: [],
    methods,
    headers: valuesOf(headers, true),
    queryParams: valuesOf(query, false),
    clientCidrs: clients,
  };
  return not.map((inner) => opposite(reachOf(inner, stripped))).reduce(both, own);
}

const conditionsOf = (reach: Reach): [string, unknown[]][] =>
  Object.entries(reach).filter((entry): entry is [string, unknown[]] => Boolean(entry[1]?.length));

export const isEverything = (reach: Reach): boolean => conditionsOf(reach).length === 0;

const OPPOSITES: Record<string, keyof Reach> = {
  paths: "notPaths",
  notPaths: "paths",
  methods: "notMethods",
  notMethods: "methods",
  clientCidrs: "notClientCidrs",
  notClientCidrs: "clientCidrs",
};

/** Throws unless the reach is a single condition: a Route's match has no "or". */
export function opposite(reach: Reach): Reach {
  const [[field = "", entries = []] = [], ...more] = conditionsOf(reach);
  if (more.length > 0 || entries.length === 0 || (entries.length > 1 && /aths$|headers|queryParams/.test(field)))
    refuse("the opposite of several conditions at once cannot be matched");
  const [value] = entries as { negate?: boolean }[];
  return {
    ...EVERYTHING,
    ...(OPPOSITES[field] ? { [OPPOSITES[field]]: entries } : { [field]: [{ ...value, negate: !value?.negate }] }),
  };
}

export function both(a: Reach, b: Reach): Reach {
  if (a.clientCidrs && b.clientCidrs) refuse("two lists of addresses cannot both be required");
  const joined = new Map(conditionsOf(a));
  for (const [field, entries] of conditionsOf(b))
    joined.set(field, [...new Set([...(joined.get(field) ?? []), ...entries])]);
  const methods = a.methods && b.methods ? { methods: a.methods.filter((method) => b.methods?.includes(method)) } : {};
  return { ...EVERYTHING, ...Object.fromEntries(joined), ...methods };
}

/** Always by an expression: Caddy's paths ignore case, and expressions keep their order. Throws if it is too complex. */
export function matchOf({ paths, notPaths, ...rest }: Reach): MatchSpec {
  const guards = [
    ...notPaths.map((source) => `(?!(?:${source})$)`),
    ...paths.slice(0, -1).map((source) => `(?=(?:${source})$)`),
  ];
  const value = guards.join("") + (paths.at(-1) ?? ".*");
  const problem = value.length > 1024 ? "is too long" : patternProblem(value);
  return problem
    ? refuse(`the expression for its path ${problem}`)
    : { path: { type: "RegularExpression", value }, ...rest };
}

/** A Route prefers the match with more conditions, and Caddy the earlier one. So earlier ones get conditions that always hold. */
export function keepInOrder(matches: MatchSpec[]): void {
  const always = { name: "any", type: "RegularExpression" as const, value: "[^\\s\\S]", negate: true };
  const counts = ({
    methods,
    notMethods,
    headers = [],
    queryParams = [],
    cookies = [],
    clientCidrs,
    notClientCidrs,
  }: MatchSpec): number[] => [
    Number(Boolean(methods ?? notMethods)),
    headers.length,
    queryParams.length,
    cookies.length + [clientCidrs, notClientCidrs].filter(Boolean).length,
  ];
  for (let index = matches.length - 2; index >= 0; index--) {
    const match = matches[index] as MatchSpec;
    const [own, later] = [counts(match), counts(matches[index + 1] as MatchSpec)];
    for (const [position, field] of ([undefined, "headers", "queryParams", "cookies"] as const).entries()) {
      const lacking = (later[position] as number) - (own[position] as number);
      if (lacking < 0) break;
      if (lacking > 0 && field)
        match[field] = [...(match[field] ?? []), ...Array.from({ length: lacking }, () => ({ ...always }))];
      else if (lacking > 0) match.notMethods = ["CONNECT"];
    }
  }
}
