import type { UpstreamSpec } from "../api/upstream.ts";
import type { Filter } from "./filters.ts";

export type BackendProtocol = NonNullable<UpstreamSpec["protocol"]>;
export type HealthCheck = NonNullable<UpstreamSpec["healthCheck"]>;
export type LoadBalancer = NonNullable<UpstreamSpec["loadBalancer"]>;
export type Affinity = NonNullable<UpstreamSpec["affinity"]>;

/** How a rule treats its backends. What is absent takes `UPSTREAM_DEFAULTS`; durations are milliseconds. */
export type Upstream = Omit<UpstreamSpec, "protocol" | "tls">;

export interface Backend {
  /** Absent when the Service or port does not exist: that share of the traffic gets 503. */
  pool?: string;
  weight: number;
  protocol: BackendProtocol;
  tls?: BackendTls;
  filters?: Filter[];
}

export interface BackendTls {
  serverName: string;
  /** The secret with the certificates to trust in place of the system's. */
  ca?: string;
  /** The secret with the client certificate and its key. */
  keyPair?: string;
  insecureSkipVerify?: boolean;
}
