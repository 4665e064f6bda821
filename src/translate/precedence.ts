import type { Match } from "../table/match.ts";
import { templateSegments } from "../table/path-template.ts";
import type { Claimant } from "./claim.ts";

const PATH_TYPES: Match["path"]["type"][] = ["Exact", "Template", "RegularExpression", "Prefix"];

const compareText = (a: string, b: string): number => (a < b ? -1 : Number(a > b));

/** The oldest object first, then by namespace and name. */
export function bySeniority(
  { createdAt: aTime, origin: a }: Claimant,
  { createdAt: bTime, origin: b }: Claimant,
): number {
  return (
    aTime - bTime || compareText(a.namespace, b.namespace) || compareText(a.name, b.name) || compareText(a.kind, b.kind)
  );
}

/** Higher is more specific; earlier entries count first. */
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
}: Match): number[] {
  const segments = path.type === "Template" ? templateSegments(path.value) : [];
  return [
    -PATH_TYPES.indexOf(path.type),
    path.type === "Prefix" ? path.value.length : segments.filter((segment) => "literal" in segment).length,
    -segments.filter((segment) => "rest" in segment).length,
    Number(Boolean(methods ?? notMethods)),
    headers?.length ?? 0,
    queryParams?.length ?? 0,
    (cookies?.length ?? 0) + [scheme, clientCidrs, notClientCidrs].filter(Boolean).length,
  ];
}

/** Puts the most specific match first. The sort is stable, so entries in order of seniority settle their ties by it. */
export function bySpecificity<Entry>(entries: Entry[], matchOf: (entry: Entry) => Match): Entry[] {
  return entries
    .map((entry) => ({ entry, ranks: specificity(matchOf(entry)) }))
    .sort((a, b) => b.ranks.reduce((order, rank, index) => order || rank - (a.ranks[index] as number), 0))
    .map(({ entry }) => entry);
}
