import { type Diagnostic, fieldName, warning } from "../api/diagnostic.ts";
import type { Challenge, Host, Rule } from "../table/table.ts";
import type { Report } from "./claim.ts";
import { type Claim, nameOf, type Placed } from "./claim.ts";
import { settleNginx } from "./nginx/host.ts";
import { bySpecificity } from "./precedence.ts";

/** Builds a host from the claims that were admitted to it, which are in order of seniority. */
export function merge(name: string, admitted: Claim[], report: Report, owner: string | undefined): Host {
  const claims = settleNginx(name, admitted, report);
  const entries = claims.flatMap((claim) => claim.rules.map((placed) => ({ claim, ...placed })));
  const firstWithMatch = new Map<string, Placed<Rule>[]>();
  const rules: Rule[] = [];
  for (const entry of bySpecificity(entries)) {
    const match = JSON.stringify(entry.value.match);
    const rivals = firstWithMatch.get(match) ?? [];
    const winner = rivals.find(({ value }) => coversListeners(value, entry.value));
    if (winner) {
      if (!entry.derived)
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
  // A guest's clientAuth guards its own rules, and nobody else's.
  const clientAuth = pickOne(byRank, "clientAuth", () => {}, "");
  const guardsAll = byRank.some((claim) => claim.clientAuth && !isGuest(claim));
  const challenges = claims.flatMap((claim) => challengesOf(claim, owner, report));
  const tlsPolicy = pickOne(byRank, "tlsPolicy", () => {}, "");
  const isBare = rules.length === 0 && !fallback;
  const alias = isBare && pickOne(byRank, "alias", report, `has the alias ${name}`);
  const twin = isBare && !alias && claims.find((claim) => claim.twin)?.twin?.value;
  return {
    rules: twin ? [twin] : rules,
    ...(alias && { alias }),
    ...(tlsPolicy && { tlsPolicy }),
    ...(fallback && { fallback }),
    ...(tls && { tls }),
    ...(clientAuth && { clientAuth: guardsAll ? clientAuth : { ca: clientAuth.ca, required: false } }),
    ...(challenges.length > 0 && { challenges }),
  };
}

function challengesOf(claim: Claim, owner: string | undefined, report: Report): Challenge[] {
  const { acme, host, claimant } = claim;
  if (!acme || claimant.origin.namespace === owner) return acme?.value.challenges ?? [];
  const cause = owner === undefined ? "no rule names it" : `it belongs to namespace ${owner}`;
  report(claim, warning(acme.path, "CannotIssue", `${host} is left out of the certificate, because ${cause}`));
  return [];
}

function coversListeners({ listeners: wider }: Rule, { listeners }: Rule): boolean {
  return wider === undefined || listeners?.every((listener) => wider.includes(listener)) === true;
}

function pickOne<Field extends "fallback" | "tls" | "clientAuth" | "tlsPolicy" | "alias">(
  claims: Claim[],
  field: Field,
  report: Report,
  role: string,
): Host[Field] {
  const flawsIn = (claim: Claim): number => claim[field]?.flaws ?? 0;
  const [winner, ...losers] = claims.filter((claim) => claim[field]).sort((a, b) => flawsIn(a) - flawsIn(b));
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
