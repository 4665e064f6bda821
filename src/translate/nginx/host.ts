import { isDeepStrictEqual } from "node:util";
import { warning } from "../../api/diagnostic.ts";
import { ANY_HOST, type ClientAuth, type Rule } from "../../table/table.ts";
import { type Claim, FAIL, nameOf, type PlacedRule, pathMatch, type Report } from "../claim.ts";
import { LAST_RESORT } from "../precedence.ts";
import { PREFIX } from "./catalog/annotations.ts";
import { composeRule, type HostStages } from "./compose.ts";
import { withCanary } from "./features/canary.ts";
import { amongExpressions, beforeExpressions, slashRedirect } from "./quirks.ts";
import type { ServerParts, ServerSnippet } from "./server.ts";
import { noStages } from "./stages.ts";

/**
 * Lets the Ingresses of a host act on each other, and gives claims whose rules are final. All of an nginx class
 * do; on Lintel's own, annotations reach no further than their namespace.
 */
export function settleNginx(host: string, claims: Claim[], report: Report): Claim[] {
  if (!claims.some(({ nginx }) => nginx)) return claims;
  const settled = claims.map((claim) => ({ ...claim }));
  const ingresses = settled.filter(
    ({ claimant, rules, fallback, nginx }) =>
      claimant.origin.kind === "Ingress" && (nginx?.server || rules.length > 0 || fallback),
  );
  const groups = Map.groupBy(ingresses, ({ nginx, claimant }) => (nginx?.compatible ? "" : claimant.origin.namespace));
  for (const [namespace, group] of groups) new Site(host, group, namespace === "", report).settle();
  return settled;
}

const PART_SOURCES = {
  snippet: "server-snippet",
  clientCertificates: "auth-tls-secret",
  appRoot: "app-root",
  tlsPolicy: "ssl-ciphers",
} as const;

/** The Ingresses that share one of nginx's server blocks, from the oldest. It changes their claims in place. */
class Site {
  readonly #host: string;
  readonly #claims: Claim[];
  readonly #compatible: boolean;
  readonly #report: Report;

  constructor(host: string, claims: Claim[], compatible: boolean, report: Report) {
    this.#host = host;
    this.#claims = claims;
    this.#compatible = compatible;
    this.#report = report;
  }

  settle(): void {
    this.#mergeCanaries();
    const first = this.#claims.find(({ nginx }) => nginx?.server);
    const [snippet, certificates, appRoot, ciphers] = (
      ["snippet", "clientCertificates", "appRoot", "tlsPolicy"] as const
    ).map((part) => this.#giverOf(part));
    const snippets = [
      { claim: first, snippet: first?.nginx?.server?.common },
      { claim: snippet, snippet: snippet?.nginx?.server?.snippet },
    ];
    const clientCertificates = certificates?.nginx?.server?.clientCertificates;
    const parts = snippets.flatMap((entry) => entry.snippet?.stages ?? []);
    const stages: HostStages = {
      hasCertificate: this.#host !== ANY_HOST && this.#claims.some(({ nginx, tls }) => nginx?.hasTls || tls),
      script: [
        ...(clientCertificates?.script ?? []),
        ...parts.flatMap(({ script }) => script),
        ...(appRoot?.nginx?.server?.appRoot ?? []),
      ],
      addresses: parts.flatMap(({ addresses }) => addresses),
      addedHeaders: parts.flatMap(({ addedHeaders }) => addedHeaders),
      request: [
        ...parts.flatMap(({ request }) => request),
        ...(clientCertificates ? [clientCertificates.headers] : []),
      ],
      response: parts.flatMap(({ response }) => response),
    };

    const passthrough = this.#passthrough();
    if (this.#compatible) this.#applyQuirks(snippets.flatMap((entry) => entry.snippet?.locations ?? []));
    for (const entry of snippets) if (entry.claim && entry.snippet) this.#addLocations(entry.claim, entry.snippet);
    if (first && (this.#compatible || stages.script.length > 0)) this.#addLastResort(first);
    this.#finish(stages, clientCertificates?.auth);
    if (certificates && clientCertificates?.auth)
      certificates.clientAuth = { path: certificates.path, value: clientCertificates.auth };
    if (ciphers) ciphers.tlsPolicy = { path: ciphers.path, value: ciphers.nginx?.server?.tlsPolicy ?? {} };
    passthrough?.();
  }

  #giverOf(part: keyof typeof PART_SOURCES & keyof ServerParts): Claim | undefined {
    const [winner, ...losers] = this.#claims.filter(({ nginx }) => nginx?.server?.[part]);
    const text = (claim: Claim | undefined): string | undefined => claim?.nginx?.annotations[PART_SOURCES[part]];
    for (const loser of losers.filter((claim) => text(claim) !== text(winner))) {
      const message = `has no effect on ${this.#host}, because the older ${winner && nameOf(winner.claimant.origin)} sets it too`;
      this.#report(loser, warning(["metadata", "annotations", PREFIX + PART_SOURCES[part]], "Shadowed", message));
    }
    return winner;
  }

  #mergeCanaries(): void {
    const canaries = this.#claims.flatMap((claim) =>
      [...claim.rules, claim.fallback].flatMap((rule) =>
        rule?.canary ? { claim, rule, isDefault: rule === claim.fallback } : [],
      ),
    );
    for (const { claim } of canaries) Object.assign(claim, { rules: [], fallback: undefined });
    for (const { claim, rule, isDefault } of canaries) {
      const isMain = (other: PlacedRule): boolean => isDeepStrictEqual(other.written, rule.written);
      const owner = this.#claims.find(({ rules, fallback }) => (isDefault ? fallback : rules.some(isMain)));
      const main = isDefault ? owner?.fallback : owner?.rules.find(isMain);
      const { action } = main?.value ?? {};
      if (!owner || !main || !rule.canary || main.hasCanary) {
        const cause = main ? "an older canary has this path" : "no other Ingress has this host, path and pathType";
        this.#report(claim, warning(rule.path, "NoEffect", `has no effect, because ${cause}`));
      } else if (action?.type === "forward") {
        const { stages = noStages() } = main;
        const merged = {
          ...main,
          hasCanary: true,
          stages: { ...stages, request: [...stages.request, ...rule.canary.filters] },
          value: { ...main.value, action: withCanary(action, rule.canary) },
        };
        if (isDefault) owner.fallback = merged;
        else owner.rules = owner.rules.map((other) => (other === main ? merged : other));
      }
    }
  }

  #applyQuirks(locations: ServerSnippet["locations"]): void {
    const rules = this.#claims.flatMap((claim) => claim.rules);
    const textsOf = (some: PlacedRule[]): string[] => some.flatMap(({ written }) => written?.text ?? []);
    const exact = new Set(textsOf(rules.filter(({ written }) => written?.type === "Exact")));
    const declared = new Set([...textsOf(rules), ...locations.flatMap(({ path }) => path.text ?? [])]);
    const hasExpression = rules.some(({ isExpression }) => isExpression);
    for (const claim of this.#claims)
      claim.rules = claim.rules.flatMap((rule) =>
        hasExpression ? amongExpressions(rule, exact) : [rule, ...slashRedirect(rule, declared)],
      );
  }

  #addLocations(claim: Claim, { locations }: ServerSnippet): void {
    const isPrefix = ({ written, rank }: PlacedRule): boolean => written?.type !== "Exact" && rank?.[2] === undefined;
    const prefixes = [
      ...this.#claims.flatMap(({ rules }) => rules.filter(isPrefix).flatMap(({ written }) => written?.text ?? [])),
      ...locations.flatMap(({ path }) => (path.match.type === "Exact" ? [] : (path.text ?? []))),
    ];
    const added = locations.map(({ path, stages, source }): PlacedRule => {
      const { match, rank } = path.beatsExpressions ? beforeExpressions(path, prefixes) : path;
      const value: Rule = {
        origin: claim.claimant.origin,
        name: source,
        match: { path: match },
        action: { type: "notFound" },
      };
      return { path: ["metadata", "annotations", PREFIX + source], value, rank, stages: { ...noStages(), ...stages } };
    });
    claim.rules = [...added, ...claim.rules];
  }

  /** With this, no request for the host is left to a wildcard or to rules without a host. */
  #addLastResort(first: Claim): void {
    if (this.#host === ANY_HOST) return;
    const giver = this.#claims.find(({ fallback }) => fallback) ?? first;
    const rule = giver.fallback ?? giver.nginx?.lastResort;
    for (const claim of this.#claims) claim.fallback = undefined;
    if (rule) giver.rules = [...giver.rules, { ...rule, rank: LAST_RESORT, derived: true }];
  }

  #finish(stages: HostStages, clientAuth: ClientAuth | undefined): void {
    const closer = this.#claims.find(({ nginx }) => nginx?.closesHost);
    for (const claim of this.#claims) {
      const finish = (rule: PlacedRule): PlacedRule => ({
        ...rule,
        value: {
          ...(closer ? { ...rule.value, action: FAIL } : composeRule(rule, stages)),
          ...(clientAuth && { clientAuth }),
        },
      });
      claim.rules = claim.rules.map(finish);
      claim.fallback &&= finish(claim.fallback);
      if (closer && !claim.nginx?.closesHost)
        this.#report(
          claim,
          warning(
            claim.path,
            "HostClosed",
            `answers 500, because ${nameOf(closer.claimant.origin)} has a protection for the whole host that cannot be applied`,
          ),
        );
    }
  }

  /** Looks for the backend now, while paths are as they were written, and gives what adds its rule. */
  #passthrough(): (() => void) | undefined {
    const asker = this.#claims.find(({ nginx }) => nginx?.passesThrough);
    if (!asker || this.#host === ANY_HOST) return undefined;
    const path = ["metadata", "annotations", `${PREFIX}ssl-passthrough`];
    const root =
      this.#claims.flatMap(({ rules }) => rules).find(({ written }) => written?.text === "/") ?? asker.fallback;
    if (!root)
      return void this.#report(
        asker,
        warning(path, "NoEffect", "has no effect without the path /, as in ingress-nginx"),
      );
    const { origin, name, action } = root.value;
    const value: Rule = {
      origin,
      name,
      action: action.type === "forward" ? { ...action, upstream: {} } : action,
      passthrough: true,
      match: { path: pathMatch("Prefix", "/"), scheme: "https" },
    };
    return () => {
      asker.rules = [...asker.rules, { path, value, rank: [LAST_RESORT[0] - 1, 0], derived: true }];
      for (const claim of this.#claims) claim.tls = undefined;
      asker.tls = { path, value: { namespace: asker.claimant.origin.namespace, passthrough: true } };
    };
  }
}
