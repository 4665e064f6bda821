import { type Diagnostic, error, fieldName, warning } from "../api/diagnostic.ts";
import { keyOf } from "../api/objects.ts";
import { ANY_HOST, type Host, type Rule, wildcardOf } from "../table/table.ts";
import { type Claim, nameOf, type Placed } from "./claim.ts";
import type { Needs } from "./draft.ts";
import { SHARE_WITH } from "./ingress/annotations.ts";
import type { TranslateOptions } from "./options.ts";
import { admits, decideOwnership, type Holding, type Ownership, ownerOf, type Tenure } from "./ownership.ts";
import { bySeniority, bySpecificity } from "./precedence.ts";

export interface HostOutcome extends Partial<Ownership> {
  /** Absent when no claim was admitted. */
  host: Host | undefined;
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

type Report = (claim: Claim, diagnostic: Diagnostic) => void;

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
    const host = merge(name, claims, report);
    if (name === ANY_HOST && options.defaultCertificate) delete host.tls;
    return { host, needs: claims.map(({ claimant }) => claimant.needs), diagnostics, contested: false };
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
    else if (claim.tentative && name.startsWith("*")) continue;
    else report(claim, taken(claim, holding ? name : `${name} is under ${wildcardOf(name)}, which`, gate));
  }
  if (admitted.length === 0) return { ...ownership, host: undefined, needs: [], diagnostics, contested };

  const host = merge(name, admitted, report, owner);
  if (holding && !holding.tenants.includes("*")) {
    host.inherits = [...new Set([...holding.tenants, ...(wildcard && underWildcard ? [ownerOf(wildcard)] : [])])];
  }
  return { ...ownership, host, needs: admitted.map(({ claimant }) => claimant.needs), diagnostics, contested };
}

function taken({ path, claimant: { origin }, tentative }: Claim, subject: string, holding: Holding): Diagnostic {
  const how = holding.first.origin.kind === "Route" ? "spec.shareWith" : `the annotation ${SHARE_WITH}`;
  const message = `${subject} belongs to namespace ${ownerOf(holding)}, which can share it with ${origin.namespace} by ${how}`;
  return (tentative ? warning : error)(path, "HostTaken", message);
}

function merge(name: string, claims: Claim[], report: Report, owner?: string): Host {
  const entries = claims.flatMap((claim) => claim.rules.map((placed) => ({ claim, ...placed })));
  const firstWithMatch = new Map<string, Placed<Rule>[]>();
  const rules: Rule[] = [];
  for (const entry of entries.sort((a, b) => bySpecificity(a.value.match, b.value.match))) {
    const match = JSON.stringify(entry.value.match);
    const rivals = firstWithMatch.get(match) ?? [];
    const winner = rivals.find(({ value }) => coversListeners(value, entry.value));
    if (winner) {
      report(entry.claim, shadowed(entry, winner, winner.value.origin, `takes the same requests on ${name}`));
    } else {
      firstWithMatch.set(match, [...rivals, entry]);
      rules.push(entry.value);
    }
  }

  // What holds for the whole host is its owner's to set, before any guest's.
  const isGuest = ({ claimant }: Claim): number => Number(claimant.origin.namespace !== owner);
  const byRank = claims.toSorted((a, b) => isGuest(a) - isGuest(b));
  const fallback = pickOne(byRank, "fallback", report, `is the default backend of ${name}`);
  const tls = pickOne(byRank, "tls", report, `sets the TLS of ${name}`);
  return { rules, ...(fallback && { fallback }), ...(tls && { tls }) };
}

function coversListeners({ listeners: wider }: Rule, { listeners }: Rule): boolean {
  return wider === undefined || listeners?.every((listener) => wider.includes(listener)) === true;
}

function pickOne<Field extends "fallback" | "tls">(
  claims: Claim[],
  field: Field,
  report: Report,
  role: string,
): Host[Field] {
  const [winner, ...losers] = claims.filter((claim) => claim[field]);
  const chosen = winner?.[field];
  if (!winner || !chosen) return undefined;
  for (const loser of losers) {
    const offer = loser[field] as Placed<unknown>;
    const differs = JSON.stringify(offer.value) !== JSON.stringify(chosen.value);
    if (differs && !loser.tentative) report(loser, shadowed(offer, chosen, winner.claimant.origin, role));
  }
  return chosen.value as Host[Field];
}

function shadowed(loser: Placed<unknown>, winner: Placed<unknown>, origin: Rule["origin"], role: string): Diagnostic {
  return warning(loser.path, "Shadowed", `has no effect, because ${nameOf(origin)} ${fieldName(winner.path)} ${role}`);
}
