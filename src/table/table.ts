import type { Sensitive } from "./sensitive.ts";
import type { Backend, Upstream } from "./upstream.ts";

/** The name of the host that holds rules without a host name. */
export const ANY_HOST = "*";

/** The secret that holds the certificate for names that have none of their own. */
export const FALLBACK_KEY_PAIR = "fallback";

/** A TCP listener is a host too. The colon keeps its name out of any Host header's reach. */
export const tcpHost = (listener: string): string => `tcp:${listener}`;

/** The wildcard that covers `host`. As in certificates, the star stands for exactly one label. */
export function wildcardOf(host: string): string | undefined {
  const dot = host.indexOf(".");
  return dot > 0 && !host.startsWith("*") ? `*${host.slice(dot)}` : undefined;
}

export interface Host {
  /** In order of precedence. */
  rules: Rule[];
  /** Takes what no rule of this host or of a wider one matches. */
  fallback?: Rule;
  tls?: HostTls;
  /** Only these namespaces' rules and certificates on wider hosts apply here. Absent: anyone's do. */
  inherits?: string[];
}

export interface HostTls {
  namespace: string;
  /** The secret with the certificate chain and its key, in one PEM text. */
  keyPair?: string;
  /** Connections go to the host's first rule still encrypted. */
  passthrough?: boolean;
}

/** The object that a rule came from. */
export interface Origin {
  kind: "Ingress" | "Route";
  namespace: string;
  name: string;
}

export interface Rule {
  origin: Origin;
  /** The rule's own name, or its field in the object. */
  name: string;
  match: Match;
  /** Absent: every listener. */
  listeners?: string[];
  /** Plain HTTP is redirected. */
  httpsOnly?: boolean;
  /** The rule takes whole TLS connections, never requests. */
  passthrough?: boolean;
  action: Action;
}

export interface Match {
  /** `Prefix` matches whole segments and has no trailing slash. Values are in the form of `matchingPath`. */
  path: { type: "Exact" | "Prefix"; value: string };
}

export type Action = ForwardAction | { type: "fail" };

export interface ForwardAction {
  type: "forward";
  backends: Backend[];
  upstream: Upstream;
}

/** The endpoints of one Service port. */
export interface Pool {
  endpoints: PoolEndpoint[];
}

export interface PoolEndpoint {
  address: string;
  port: number;
  /** Names the endpoint in affinity cookies: the same on every replica, and not its address. */
  id: string;
  /** Still serving, but used only when no other endpoint is ready. */
  terminating?: boolean;
}

export interface Table {
  hosts: Map<string, Host>;
  pools: Map<string, Pool>;
  secrets: Map<string, Sensitive>;
}

export function emptyTable(): Table {
  return { hosts: new Map(), pools: new Map(), secrets: new Map() };
}

export function rulesOf(host: Host): Rule[] {
  return host.fallback ? [...host.rules, host.fallback] : host.rules;
}
