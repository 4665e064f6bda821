import type { IngressPath } from "../../api/ingress.ts";
import type { PathMatch } from "../../table/match.ts";
import { fromBytes, MAX_PATH_LENGTH, rulePath } from "../../table/path.ts";
import { literally } from "../../table/pattern.ts";
import { pathMatch } from "../claim.ts";
import { RANKS, type Rank } from "../precedence.ts";
import { search } from "./expressions.ts";

export interface WrittenPath {
  text: string;
  type: IngressPath["pathType"];
}

export interface RankedPath {
  match: PathMatch;
  rank: Rank;
}

export interface SnippetPath extends RankedPath {
  /** Of a prefix or an exact path. */
  text?: string;
  /** `^~`: if this is the longest prefix that matches, no expression is tried. */
  beatsExpressions?: boolean;
}

/** What is longer than any request's path matches nothing, however much longer it is. */
export const plainPattern = (text: string): string =>
  literally(fromBytes(rulePath(text).slice(0, MAX_PATH_LENGTH + 4)));

/** Any path that begins with these characters. At equal length, a prefix of whole segments goes first. */
function stringPrefix(text: string): RankedPath {
  if (text === "/") return { match: pathMatch("Prefix", text), rank: [RANKS.Prefix, 0] };
  return {
    match: { type: "RegularExpression", value: `${plainPattern(text)}.*` },
    rank: [RANKS.Prefix, rulePath(text).length - 0.5],
  };
}

/** A path of an nginx class, on a host whose paths are not expressions. */
export function plainPath({ text, type }: WrittenPath): RankedPath {
  if (type === "Exact") return { match: pathMatch(type, text), rank: [RANKS.Exact, 0] };
  if (type !== "Prefix" || text.endsWith("/")) return stringPrefix(text);
  return { match: pathMatch(type, text), rank: [RANKS.Prefix, rulePath(text).length] };
}

/** The longest goes first, then the last in the alphabet. Throws if the expression cannot be run. */
export function expressionPath(text: string): RankedPath {
  return {
    match: { type: "RegularExpression", value: search(`^${text}`, true) },
    rank: [RANKS.RegularExpression, text.length, text],
  };
}

/** As much of a faulty expression as is plain, so that what it was meant to take is not left to another path. */
export const plainStartOf = (text: string): string => /^[\w/-]{0,200}(?![?*{])/.exec(text)?.[0] || "/";

/** A snippet's expressions are tried before any Ingress's, in the order written. */
const SNIPPET_EXPRESSION: Rank = [RANKS.RegularExpression, Number.MAX_SAFE_INTEGER];

/** The arguments of `location`. Throws if they are malformed. */
export function snippetPath(args: string[]): SnippetPath {
  const [, modifier = "", text = ""] = /^(?:(=|\^~|~\*?) ?)?(.*)$/s.exec(args.join(" ")) ?? [];
  if (modifier.startsWith("~") && args.length <= 2)
    return { match: { type: "RegularExpression", value: search(text, modifier === "~*") }, rank: SNIPPET_EXPRESSION };
  if (!text.startsWith("/") || args.length > (modifier ? 2 : 1))
    throw new Error("it must name a path or an expression");
  return {
    ...plainPath({ text, type: modifier === "=" ? "Exact" : "ImplementationSpecific" }),
    text,
    beatsExpressions: modifier === "^~",
  };
}

/** One expression for all that a path matches. */
export function wholePattern({ match: { type, value } }: RankedPath): string {
  if (type === "RegularExpression") return value;
  return `${literally(fromBytes(value))}${type === "Prefix" ? "(?:/.*)?" : ""}`;
}
