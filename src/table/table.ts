import type { RedirectSpec, RespondSpec, StaticSpec } from "../api/actions.ts";
import type { ListenerPolicy, Test, TlsPolicy } from "./extensions.ts";
import type { Filter, Resolved } from "./filters.ts";
import type { Match } from "./match.ts";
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
  clientAuth?: ClientAuth;
  /** ACME challenges under way. */
  challenges?: Challenge[];
  /** Only these namespaces' rules and certificates on wider hosts apply here. Absent: anyone's do. */
  inherits?: string[];
  tlsPolicy?: TlsPolicy;
  /** Another host whose rules serve this name; with `namespaces`, only theirs. */
  alias?: Alias;
}

export interface Alias {
  host: string;
  namespaces?: string[];
}

export interface HostTls {
  namespace: string;
  /** The secret with the certificate chain and its key, in one PEM text. */
  keyPair?: string;
  /** Connections go to the host's first rule still encrypted. */
  passthrough?: boolean;
  /** The certificate is out of date, so a wider host's is preferred. */
  expired?: boolean;
}

export interface ClientAuth {
  /** The secret with the trusted authorities. Absent when they cannot be read: nobody gets in. */
  ca?: string | undefined;
  required: boolean;
  exemptListeners?: string[] | undefined;
  /** The most intermediate certificates. */
  maxDepth?: number;
  /** A certificate that fails the check gets in too, and the value `client_cert.verify` says so. */
  acceptsUntrusted?: boolean;
  /** In place of 403. */
  refusal?: { status: number; location?: string };
}

export interface Challenge {
  token: string;
  keyAuthorization: string;
  /** The secret that answers TLS-ALPN-01. Absent for HTTP-01. */
  keyPair?: string;
}

/** The object that a rule came from. */
export interface Origin {
  kind: "Ingress" | "Route" | "ConfigMap";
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
  /** It takes CONNECT requests, and no others. */
  tunnels?: boolean;
  /** The rule takes whole TLS connections, never requests. */
  passthrough?: boolean;
  /** Holds for the rule on any host that it is reached through. */
  clientAuth?: ClientAuth;
  /** A request that misses by its method alone gets 405. */
  methodNotAllowed?: boolean;
  /** Plain HTTP needs no client certificate: the rule redirects it, or answers a CA's challenge. */
  openOverPlainHttp?: boolean;
  unlogged?: boolean;
  /** No span, or one that ignores the caller's. */
  trace?: "off" | "new";
  filters?: Filter[];
  action: Action;
}

export type Action =
  | ForwardAction
  | ({ type: "respond" } & Resolved<RespondSpec>)
  | ({ type: "redirect" } & Resolved<RedirectSpec>)
  | StaticAction
  | { type: "notFound" }
  | { type: "fail" };

export interface StaticAction extends Pick<StaticSpec, "index" | "fallback" | "maxAge"> {
  type: "static";
  /** A secret that holds a JSON object of base64 files, or a directory that must really lie under `within`. */
  source: { secret: string } | { directory: string; within: string };
}

export interface ForwardAction {
  type: "forward";
  backends: Backend[];
  upstream: Upstream;
  /** The first of these whose tests hold picks the backend, in place of the weights. */
  overrides?: { requires: Test[]; backend: number }[];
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
  listeners: Map<string, ListenerPolicy>;
}

export function emptyTable(): Table {
  return { hosts: new Map(), pools: new Map(), secrets: new Map(), listeners: new Map() };
}

export function rulesOf(host: Host): Rule[] {
  return host.fallback ? [...host.rules, host.fallback] : host.rules;
}

export function ruleLabel({ origin, name }: Rule): string {
  return `${origin.kind} ${origin.namespace}/${origin.name} ${name}`;
}
