import { type Diagnostic, error, warning } from "../api/diagnostic.ts";
import { keyOf } from "../api/objects.ts";
import { ANY_HOST, type Host, wildcardOf } from "../table/table.ts";
import type { Claim, Report } from "./claim.ts";
import type { Needs } from "./draft.ts";
import { SHARE_WITH } from "./ingress/annotations.ts";
import { merge } from "./merge.ts";
import type { TranslateOptions } from "./options.ts";
import { admits, decideOwnership, type Holding, type Ownership, ownerOf, type Tenure } from "./ownership.ts";
import { bySeniority } from "./precedence.ts";

export interface HostOutcome extends Partial<Ownership> {
  /** Absent when no claim was admitted. */
  host: Host | undefined;
  /** The namespace that may order certificates for it. */
  owner?: string | undefined;
  needs: Needs[];
  /** By object key. */
  diagnostics: Map<string, Diagnostic[]>;
  /** Namespaces compete for the host, so its tenure must outlive this process and hold on every replica. */
  contested: boolean;
}

export interface Surroundings {
  wildcard: Holding | undefined;
  tenure: Tenure | undefined;
  options: TranslateOptions;
}

/** Merges all the claims on one host into its entry in the table. */
export function assembleHost(
  name: string,
  unordered: Iterable<Claim>,
  { wildcard, tenure, options }: Surroundings,
): HostOutcome {
  const claims = [...unordered].sort(
    (a, b) => Number(a.tentative ?? 0) - Number(b.tentative ?? 0) || bySeniority(a.claimant, b.claimant),
  );
  const diagnostics = new Map<string, Diagnostic[]>();
  const report: Report = ({ claimant }, diagnostic) => {
    const key = keyOf(claimant.origin);
    diagnostics.set(key, [...(diagnostics.get(key) ?? []), diagnostic]);
  };

  // Rules without a host serve only names that nobody has claimed, so there is nothing to own.
  if (name === ANY_HOST || options.mergeHosts) {
    const owner = claims.find(({ tentative }) => !tentative)?.claimant.origin.namespace;
    const host = merge(name, claims, report, owner);
    if (name === ANY_HOST && options.defaultCertificate) delete host.tls;
    return { host, owner, needs: claims.map(({ claimant }) => claimant.needs), diagnostics, contested: false };
  }

  const claimants = claims.filter(({ tentative }) => !tentative).map(({ claimant }) => claimant);
  const ownership = decideOwnership(claimants, wildcard, tenure);
  const byAge = tenure ? decideOwnership(claimants, wildcard).tenure : ownership.tenure;
  const {
    holding,
    tenure: { owner, underWildcard },
  } = ownership;
  const foreignWildcard = wildcard !== undefined && ownerOf(wildcard) !== owner;
  const turnsAway = claimants.some((claimant) => !holding || !admits(holding, claimant));
  const defiesAge = byAge.owner !== owner || (foreignWildcard && byAge.underWildcard !== underWildcard);
  const contested = turnsAway || (claimants.length > 0 && defiesAge);

  const gate = holding ?? wildcard;
  const admitted: Claim[] = [];
  for (const claim of claims) {
    if (!gate || admits(gate, claim.claimant)) admitted.push(claim);
    // A copy of a wildcard certificate has done its work on the hosts of its own Ingress.
    else if (claim.tentative && !claim.acme && name.startsWith("*")) continue;
    else report(claim, taken(claim, holding ? name : `${name} is under ${wildcardOf(name)}, which`, gate));
  }
  if (admitted.length === 0) return { ...ownership, host: undefined, needs: [], diagnostics, contested };

  const host = merge(name, admitted, report, owner);
  if (holding && !holding.tenants.includes("*")) {
    host.inherits = [...new Set([...holding.tenants, ...(wildcard && underWildcard ? [ownerOf(wildcard)] : [])])];
  }
  return { ...ownership, host, owner, needs: admitted.map(({ claimant }) => claimant.needs), diagnostics, contested };
}

function taken({ path, claimant: { origin }, tentative }: Claim, subject: string, holding: Holding): Diagnostic {
  const how = holding.first.origin.kind === "Route" ? "spec.shareWith" : `the annotation ${SHARE_WITH}`;
  const message = `${subject} belongs to namespace ${ownerOf(holding)}, which can share it with ${origin.namespace} by ${how}`;
  return (tentative ? warning : error)(path, "HostTaken", message);
}
