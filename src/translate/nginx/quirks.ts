// How the paths of one host act on each other in ingress-nginx.

import { patternProblem } from "../../api/fields.ts";
import { literally } from "../../table/pattern.ts";
import type { Rule } from "../../table/table.ts";
import { type PlacedRule, pathMatch } from "../claim.ts";
import { RANKS } from "../precedence.ts";
import { expressionPath, plainPattern, type RankedPath, type SnippetPath } from "./paths.ts";
import { noStages } from "./stages.ts";
import { value } from "./variables.ts";

const at = (rule: PlacedRule, { match, rank }: RankedPath): PlacedRule => ({
  ...rule,
  rank,
  value: { ...rule.value, match: { path: match } },
});

function asExpression(text: string): RankedPath {
  try {
    return expressionPath(text);
  } catch {
    // It was not written as one, and another Ingress's annotation must not break it.
    return expressionPath(literally(text.slice(0, 200)));
  }
}

/** A path on a host where some other is an expression. A `Prefix` is two locations there: itself, and what lies below it. */
export function amongExpressions(rule: PlacedRule, exactPaths: Set<string>): PlacedRule[] {
  if (rule.isExpression || !rule.written) return [rule];
  const { text, type } = rule.written;
  if (type !== "Prefix" || text.endsWith("/")) return [at(rule, asExpression(text))];
  return [
    at(rule, asExpression(`${text}/`)),
    ...(exactPaths.has(text) ? [] : [{ ...at(rule, asExpression(text)), derived: true }]),
  ];
}

/** `/x` is sent to `/x/` when only that is declared. */
export function slashRedirect(rule: PlacedRule, declared: Set<string>): PlacedRule[] {
  const text = rule.written?.text ?? "";
  const bare = text.slice(0, -1);
  if (!text.endsWith("/") || bare === "" || declared.has(bare)) return [];
  const Location = [value("scheme"), "://", value("host"), value("path"), "/", value("query_mark"), value("query")];
  const { origin, name } = rule.value;
  const redirect: Rule = {
    origin,
    name,
    match: { path: pathMatch("Exact", bare) },
    action: { type: "respond", status: 301, headers: { Location } },
  };
  const { response = [], addedHeaders = [] } = rule.stages ?? {};
  return [{ path: rule.path, value: redirect, stages: { ...noStages(), response, addedHeaders }, derived: true }];
}

/** `^~` goes before expressions, but only where no longer prefix matches. */
export function beforeExpressions(path: SnippetPath, prefixes: string[]): RankedPath {
  const { text = "" } = path;
  const longer = prefixes.filter((other) => other.length > text.length && other.startsWith(text));
  const guards = longer.map((other) => `(?!${literally(other.slice(text.length))})`).join("");
  // With too many for one expression, it stays an ordinary prefix.
  const source = `${plainPattern(text)}${guards}.*`;
  return patternProblem(source)
    ? path
    : { match: { type: "RegularExpression", value: source }, rank: [RANKS.Template, text.length] };
}
