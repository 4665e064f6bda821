import type { Claimant } from "./claim.ts";
import { bySeniority } from "./precedence.ts";

/** A host in the hands of a namespace. */
export interface Holding {
  /** The owner's oldest claim. */
  readonly first: Claimant;
  /** The owner and those it shares with, or `*`. */
  readonly tenants: readonly string[];
}

/**
 * Who was there first. Objects' ages cannot always tell: an old object can be edited to name a
 * host that a younger one already serves.
 */
export interface Tenure {
  owner?: string | undefined;
  /** The wildcard above the host came before it, so claims on the host need its owner's consent. */
  underWildcard: boolean;
}

export interface Ownership {
  holding: Holding | undefined;
  tenure: Tenure;
}

export const ownerOf = (holding: Holding): string => holding.first.origin.namespace;

export function admits({ tenants }: Holding, { origin }: Claimant): boolean {
  return tenants.includes(origin.namespace) || tenants.includes("*");
}

/** Settles a host among `claimants`, who are in order of seniority. Without a `tenure`, age decides. */
export function decideOwnership(claimants: Claimant[], wildcard: Holding | undefined, tenure?: Tenure): Ownership {
  const [oldest] = claimants;
  const isIncumbent = ({ origin }: Claimant): boolean => origin.namespace === tenure?.owner;
  const remembered = tenure?.underWildcard || (claimants.some(isIncumbent) ? false : undefined);
  const underWildcard = wildcard !== undefined && (remembered ?? (!oldest || bySeniority(wildcard.first, oldest) <= 0));

  const eligible = underWildcard ? claimants.filter((claimant) => admits(wildcard, claimant)) : claimants;
  const first = eligible.find(isIncumbent) ?? eligible[0];
  if (!first) return { holding: undefined, tenure: { owner: undefined, underWildcard } };
  const owner = first.origin.namespace;
  const shared = eligible.flatMap(({ origin, shareWith }) => (origin.namespace === owner ? shareWith : []));
  return { holding: { first, tenants: [...new Set([owner, ...shared])] }, tenure: { owner, underWildcard } };
}
