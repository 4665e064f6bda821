import type { Match } from "../table/table.ts";
import type { Claimant } from "./claim.ts";

const PATH_TYPES: Match["path"]["type"][] = ["Exact", "Prefix"];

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

/** The more specific match first. A stable sort of rules in order of seniority settles the ties. */
export function bySpecificity(a: Match, b: Match): number {
  return PATH_TYPES.indexOf(a.path.type) - PATH_TYPES.indexOf(b.path.type) || b.path.value.length - a.path.value.length;
}
