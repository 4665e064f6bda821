import type { Match } from "../table/match.ts";
import { templateSegments } from "../table/path-template.ts";
import type { Claimant, PlacedRule } from "./claim.ts";

export const RANKS = { Exact: 0, Template: -1, RegularExpression: -2, Prefix: -3 };

/** A path's kind and length, of which the higher goes first, and then its text. */
export type Rank = [kind: number, length: number, text?: string];
export const LAST_RESORT: Rank = [-4, 0];

const compareText = (a: string, b: string): number => (a < b ? -1 : Number(a > b));

export const byRank = (a: Rank, b: Rank): number => b[0] - a[0] || b[1] - a[1] || compareText(b[2] ?? "", a[2] ?? "");

/** The oldest object first, then by namespace and name. */
export function bySeniority(
  { createdAt: aTime, origin: a }: Claimant,
  { createdAt: bTime, origin: b }: Claimant,
): number {
  return (
    aTime - bTime || compareText(a.namespace, b.namespace) || compareText(a.name, b.name) || compareText(a.kind, b.kind)
  );
}

function rankOf({ type, value }: Match["path"]): Rank {
  if (type === "Template")
    return [RANKS[type], templateSegments(value).filter((segment) => "literal" in segment).length];
  return [RANKS[type], type === "Prefix" ? value.length : 0];
}

/** Among paths of equal rank. Higher is more specific; earlier entries count first. */
function specificity({
  path,
  methods,
  notMethods,
  headers,
  queryParams,
  cookies,
  scheme,
  clientCidrs,
  notClientCidrs,
  predicates,
}: Match): number[] {
  return [
    -Number(path.type === "Template" && templateSegments(path.value).some((segment) => "rest" in segment)),
    Number(Boolean(methods ?? notMethods)),
    headers?.length ?? 0,
    queryParams?.length ?? 0,
    (cookies?.length ?? 0) + (predicates?.length ?? 0) + [scheme, clientCidrs, notClientCidrs].filter(Boolean).length,
  ];
}

/** Puts the most specific match first. The sort is stable, so entries in order of seniority settle their ties by it. */
export function bySpecificity<Entry extends PlacedRule>(entries: Entry[]): Entry[] {
  return entries
    .map((entry) => ({
      entry,
      rank: entry.rank ?? rankOf(entry.value.match.path),
      rest: specificity(entry.value.match),
    }))
    .sort((a, b) =>
      b.rest.reduce((order, count, index) => order || count - (a.rest[index] as number), byRank(a.rank, b.rank)),
    )
    .map(({ entry }) => entry);
}
