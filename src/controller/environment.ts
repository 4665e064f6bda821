import type { Place } from "../sources/place.ts";
import type { TenureLookup } from "../translate/hosts.ts";
import type { Follower } from "./reconciler.ts";

/** All that differs between a cluster and a directory. */
export interface Environment extends Follower {
  /** Resolves when the store holds every object, and keeps it current from then on. */
  load(): Promise<void>;
  /** The first complete table is out, so what is written from now on is not premature. */
  begin?(): void;
  stop?(): Promise<void>;
  placeOf?(key: string): Place | undefined;
  readonly tenureOf?: TenureLookup;
}
