import { addressSet } from "../../network/addresses.ts";
import type { Plugins } from "../../plugins/load.ts";
import type { Match, PathMatch, ValueMatch } from "../../table/match.ts";
import { toBytes } from "../../table/path.ts";
import { templateSegments } from "../../table/path-template.ts";
import { compilePattern } from "../../table/pattern.ts";
import { cookieValue, type HeaderList, joinedHeader } from "../http/headers.ts";
import { predicateTest } from "../plugin-calls.ts";

/** What matches read of a request. */
export interface Question {
  readonly host: string;
  /** In the form of `matchingPath`. */
  readonly path: string;
  /** With its question mark, or empty. */
  readonly query: string;
  readonly method: string;
  readonly headers: HeaderList;
  readonly secure: boolean;
  readonly clientAddress: string;
  readonly listener: string;
}

/** One thing that a match asks of a request. */
export interface Condition {
  readonly subject: string;
  holds(question: Question): boolean;
}

export function valueTest({ type, value, negate = false }: ValueMatch): (actual: string | undefined) => boolean {
  if (value === undefined) return (actual) => (actual !== undefined) !== negate;
  const pattern = type === "RegularExpression" ? compilePattern(value) : undefined;
  const expected = toBytes(value);
  return (actual) => (actual !== undefined && (pattern ? pattern.matches(actual) : actual === expected)) !== negate;
}

function queryValue(query: string, name: string): string | undefined {
  const value = new URLSearchParams(query).get(name);
  return value === null ? undefined : toBytes(value);
}

/** Everything but the path, which the router's index has checked already. */
export function conditionsOf(
  { methods, notMethods, headers, queryParams, cookies, scheme, clientCidrs, notClientCidrs, predicates = [] }: Match,
  plugins: Plugins,
): Condition[] {
  const conditions: Condition[] = [];
  const ask = (subject: string, holds: Condition["holds"]): number => conditions.push({ subject, holds });
  const askEach = (
    kind: string,
    matches: ValueMatch[] = [],
    reader: (name: string) => (question: Question) => string | undefined,
  ): void => {
    for (const match of matches) {
      const [test, read] = [valueTest(match), reader(match.name)];
      ask(`${kind} ${match.name}`, (question) => test(read(question)));
    }
  };

  if (methods ?? notMethods)
    ask("method", ({ method }) => (methods?.includes(method) ?? true) && !notMethods?.includes(method));
  if (scheme) ask("scheme", ({ secure }) => secure === (scheme === "https"));
  if (clientCidrs ?? notClientCidrs) {
    const [inside, outside] = [clientCidrs && addressSet(clientCidrs), addressSet(notClientCidrs ?? [])];
    ask("client address", ({ clientAddress }) => (inside?.has(clientAddress) ?? true) && !outside.has(clientAddress));
  }
  askEach("header", headers, (name) => (question) => joinedHeader(question.headers, name.toLowerCase()));
  askEach("query parameter", queryParams, (name) => (question) => queryValue(question.query, name));
  askEach("cookie", cookies, (name) => (question) => cookieValue(question.headers, name));
  for (const use of predicates) ask(`predicate ${use.name}`, predicateTest(plugins, use));
  return conditions;
}

const NO_PARAMETERS: ReadonlyMap<string, string> = new Map();

/** Gives a path's parameters if it matches. */
export function pathMatcher({ type, value }: PathMatch): (path: string) => ReadonlyMap<string, string> | undefined {
  if (type === "Exact") return (path) => (path === value ? NO_PARAMETERS : undefined);
  if (type === "Prefix") return (path) => (path === value || path.startsWith(`${value}/`) ? NO_PARAMETERS : undefined);
  if (type === "RegularExpression") {
    const pattern = compilePattern(value);
    return (path) => pattern.capture(path);
  }
  const segments = templateSegments(value);
  return (path) => {
    const actual = path.split("/").slice(1);
    const parameters = new Map<string, string>();
    for (const [index, segment] of segments.entries()) {
      const text = actual[index];
      if ("rest" in segment) return parameters.set(segment.rest, actual.slice(index).join("/"));
      if ("literal" in segment ? text !== segment.literal : !text) return undefined;
      if ("parameter" in segment) parameters.set(segment.parameter, text as string);
    }
    return actual.length === segments.length ? parameters : undefined;
  };
}
