import type { MatchSpec } from "../../api/match.ts";
import type { PathMatch } from "../../table/match.ts";
import { rulePath } from "../../table/path.ts";
import { nameIn, templateSegments } from "../../table/path-template.ts";
import { compilePattern } from "../../table/pattern.ts";
import { pathMatch } from "../claim.ts";

export function translateMatch<Spec extends MatchSpec>(spec: Spec): Omit<Spec, "path"> & { path: PathMatch } {
  const { type, value } = spec.path ?? { type: "PathPrefix", value: "/" };
  if (type === "RegularExpression") return { ...spec, path: { type, value } };
  if (type === "Template") return { ...spec, path: { type, value: rulePath(value) } };
  return { ...spec, path: pathMatch(type === "Exact" ? "Exact" : "Prefix", value) };
}

/** The placeholders that a path gives values to. */
export function parametersOf({ type, value }: PathMatch): string[] {
  if (type === "RegularExpression") return compilePattern(value).groups;
  return type === "Template" ? templateSegments(value).flatMap((segment) => nameIn(segment) ?? []) : [];
}
