import type { Vault } from "../certificates/vault.ts";
import type { Place } from "../sources/place.ts";
import type { Answers } from "../table/protocol.ts";
import type { TenureLookup } from "../translate/hosts.ts";
import type { LiveChallenges } from "./live-challenges.ts";
import type { Follower } from "./reconciler.ts";

/** All that differs between a cluster and a directory. */
export interface Environment extends Follower {
  readonly vault: Vault | undefined;
  readonly tenureOf?: TenureLookup;
  /** Resolves when the store holds every object, and keeps it current from then on. */
  load(live: LiveChallenges): Promise<void>;
  /** The first complete table is out, so what is written from now on is not premature. */
  begin(onLeadership: (leading: boolean) => void): void;
  stop?(): Promise<void>;
  edit?: Answers["edit"] | undefined;
  /** These Deployments, which scale from zero, are in use. */
  onUse?(targets: string[]): void;
  placeOf?(key: string): Place | undefined;
  /** The other replicas that do not answer these challenges yet. */
  replicasLacking?(tokens: string[]): Promise<string[]>;
}
