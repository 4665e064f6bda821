import type { UpstreamSpec } from "../api/upstream.ts";
import type { TlsPolicy } from "./extensions.ts";
import type { Filter } from "./filters.ts";

export type BackendProtocol = NonNullable<UpstreamSpec["protocol"]>;
export type HealthCheck = NonNullable<UpstreamSpec["healthCheck"]>;
export type LoadBalancer = NonNullable<UpstreamSpec["loadBalancer"]> & {
  /** The value of the request to hash. */
  value?: string;
  /** The hash picks a group of this many endpoints, and chance picks within it. */
  subsetSize?: number;
};
export type Affinity = NonNullable<UpstreamSpec["affinity"]> & {
  /** An endpoint that joins takes over its share of the sessions. */
  rebalances?: boolean;
  /** Retries go to the session's endpoint again. */
  outlastsFailures?: boolean;
};

export interface Balancing {
  loadBalancer?: LoadBalancer | undefined;
  affinity?: Affinity | undefined;
}

export type Retry = NonNullable<UpstreamSpec["retry"]> & {
  /** Kinds of failure that are not retried. */
  except?: ("connectFailed" | "connectTimeout" | "tlsFailed" | "connectionLost" | "badResponse")[];
  statuses?: number[];
  nonIdempotent?: boolean;
  /** An endpoint may be tried again once all have been. */
  repeats?: boolean;
  /** No attempt begins later than this after the request did. */
  within?: number;
};

/** How a rule treats its backends. What is absent takes `UPSTREAM_DEFAULTS`; durations are milliseconds. */
export interface Upstream extends Balancing, Pick<UpstreamSpec, "healthCheck" | "ejection" | "circuitBreaker"> {
  /** `send` is how long the endpoint may leave a request's body unread. */
  timeouts?: (UpstreamSpec["timeouts"] & { send?: number }) | undefined;
  retry?: Retry | undefined;
  /** A forwarded TCP connection begins with a PROXY protocol header. */
  sendsProxyHeader?: boolean;
  scaling?: Scaling;
}

export interface Scaling extends Omit<NonNullable<UpstreamSpec["scaleFromZero"]>, "deployment"> {
  /** The Deployment, as `NAMESPACE/NAME`. */
  target: string;
}

export interface Backend {
  /** Absent when the Service or port does not exist: that share of the traffic gets 503. */
  pool?: string;
  weight: number;
  protocol: BackendProtocol;
  tls?: BackendTls;
  filters?: Filter[];
  /** Replaces the rule's. */
  balancing?: Balancing;
  /** The index of the backend that serves while this one has no endpoint. */
  standIn?: number | undefined;
}

export interface BackendTls {
  serverName: string;
  /** The secret with the certificates to trust in place of the system's. */
  ca?: string;
  /** The secret with the client certificate and its key. */
  keyPair?: string;
  insecureSkipVerify?: boolean;
  omitServerName?: boolean;
  /** The most intermediate certificates. */
  maxDepth?: number;
  policy?: TlsPolicy;
}
