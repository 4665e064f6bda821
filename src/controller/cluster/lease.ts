import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import type { V1ObjectMeta } from "@kubernetes/client-node";
import type { Target } from "../../sources/kubernetes/api-target.ts";

export interface Lease {
  metadata: V1ObjectMeta;
  spec?: {
    holderIdentity?: string;
    leaseDurationSeconds?: number;
    acquireTime?: string;
    renewTime?: string;
    leaseTransitions?: number;
  };
}

export interface LeaseSettings {
  namespace: string;
  name: string;
  duration: number;
}

export const leasesIn = (namespace: string): Target => ({
  apiVersion: "coordination.k8s.io/v1",
  resource: "leases",
  namespace,
});

export const newIdentity = (): string => `${hostname()}_${randomBytes(4).toString("hex")}`;

export function heldNow(holderIdentity: string, duration: number): NonNullable<Lease["spec"]> {
  // A MicroTime has six decimals.
  return {
    holderIdentity,
    leaseDurationSeconds: Math.ceil(duration / 1000),
    renewTime: new Date().toISOString().replace("Z", "000Z"),
  };
}

/** Judges expiry by how long this process has seen a Lease unchanged, so that skew between nodes is harmless. */
export class ExpiryWatch {
  #seen = new Map<string | undefined, number>();

  /** The ones among `leases` whose holders have fallen silent. */
  expired(leases: Lease[]): Lease[] {
    const now = performance.now();
    this.#seen = new Map(
      leases.map(({ metadata: { resourceVersion } }) => [resourceVersion, this.#seen.get(resourceVersion) ?? now]),
    );
    return leases.filter(
      ({ metadata, spec }) =>
        now - (this.#seen.get(metadata.resourceVersion) ?? now) > (spec?.leaseDurationSeconds ?? 0) * 1000,
    );
  }
}
