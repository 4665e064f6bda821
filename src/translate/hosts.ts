import { isDeepStrictEqual } from "node:util";
import { wildcardOf } from "../table/table.ts";
import type { Claim } from "./claim.ts";
import { assembleHost, type HostOutcome } from "./host.ts";
import type { TranslateOptions } from "./options.ts";
import type { Holding, Tenure } from "./ownership.ts";
import { MultiMap } from "./usage.ts";

/** Says who held a host before, given what its last assembly found and whether a wildcard above it was held. */
export type TenureLookup = (host: string, last: Tenure | undefined, wildcardWasHeld: boolean) => Tenure | undefined;

export interface HostChange {
  name: string;
  before: HostOutcome | undefined;
  after: HostOutcome | undefined;
}

/** The claims on every host, and the outcome for each, redone only for hosts whose claims changed. */
export class Hosts {
  readonly #options: TranslateOptions;
  readonly #tenureOf: TenureLookup;
  readonly #claims = new MultiMap<Claim>();
  readonly #underWildcard = new MultiMap<string>();
  readonly #outcomes = new Map<string, HostOutcome>();
  readonly #stale = new Set<string>();

  constructor(options: TranslateOptions, tenureOf: TenureLookup) {
    this.#options = options;
    this.#tenureOf = tenureOf;
  }

  outcomeOf(name: string): HostOutcome | undefined {
    return this.#outcomes.get(name);
  }

  replaceClaims(before: Claim[], after: Claim[]): void {
    for (const claim of before) this.#claims.delete(claim.host, claim);
    for (const claim of after) this.#claims.add(claim.host, claim);
    for (const { host } of [...before, ...after]) this.touch(host);
  }

  touch(name: string): void {
    this.#stale.add(name);
  }

  reassemble(): HostChange[] {
    const wildcards = [...this.#stale]
      .filter((name) => name.startsWith("*."))
      .map((name) => this.#assemble(name, false));
    const newlyHeld = new Set<string>();
    for (const { name, before, after } of wildcards) {
      this.#stale.delete(name);
      if (!before?.holding) newlyHeld.add(name);
      if (isDeepStrictEqual(terms(before?.holding), terms(after?.holding))) continue;
      for (const covered of this.#underWildcard.get(name)) this.touch(covered);
    }
    const others = [...this.#stale].map((name) => this.#assemble(name, !newlyHeld.has(wildcardOf(name) ?? "")));
    this.#stale.clear();
    return [...wildcards, ...others];
  }

  #assemble(name: string, wildcardIsOld: boolean): HostChange {
    const before = this.#outcomes.get(name);
    const claims = this.#claims.get(name);
    const above = wildcardOf(name);
    if (claims.size === 0) {
      this.#outcomes.delete(name);
      if (above) this.#underWildcard.delete(above, name);
      return { name, before, after: undefined };
    }
    if (above) this.#underWildcard.add(above, name);
    const wildcard = above ? this.#outcomes.get(above)?.holding : undefined;
    const tenure = this.#tenureOf(name, before?.tenure, wildcard !== undefined && wildcardIsOld);
    const after = assembleHost(name, claims, { wildcard, tenure, options: this.#options });
    this.#outcomes.set(name, after);
    return { name, before, after };
  }
}

/** All that the hosts under a wildcard read of it. */
const terms = (holding: Holding | undefined): unknown =>
  holding && [holding.first.origin, holding.first.createdAt, holding.tenants];
