import type { MatchSpec, WhenSpec } from "../api/match.ts";

export interface PathMatch {
  /** `Prefix` matches whole segments and has no trailing slash. */
  type: "Exact" | "Template" | "RegularExpression" | "Prefix";
  /** In the form of `matchingPath`, unless it is a regular expression. */
  value: string;
}

export type Match = Omit<MatchSpec, "path"> & { path: PathMatch };
export type When = Omit<WhenSpec, "path"> & { path: PathMatch };
export type ValueMatch = NonNullable<MatchSpec["headers"]>[number];
