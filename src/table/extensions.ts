// What the table can say beyond a Route's schema. Ingress annotations need these, and none is public API.
import type { Filter, Part, SpecOf } from "./filters.ts";
import type { Backend } from "./upstream.ts";

/** A condition on rendered text. With nothing to compare it to, the text must not be empty or "0". */
export interface Test {
  subject: Part[];
  equals?: string;
  sameAs?: Part[];
  regex?: string;
  negate?: boolean;
}

export interface AddressRule {
  allow: boolean;
  cidrs: string[];
}

interface HeaderOptions {
  /** A header whose value comes out empty is not sent. */
  omitEmpty?: boolean;
  /** Names to remove, in lower case, with a `*` at either end or both. */
  removeLike?: string[];
}

/** Further fields of filters that Routes have. */
export interface FilterOptions {
  requestHeaders: HeaderOptions;
  responseHeaders: HeaderOptions;
  rewrite: { /** The request's own query follows the new one. */ appendQuery?: boolean };
  ipFilter: { /** The first that has the address decides; an address in none gets in. */ rules?: AddressRule[] };
  rateLimit: { /** No header tells the client about the limit. */ quiet?: boolean };
  mirror: { path?: Part[] | undefined; host?: Part[]; withoutBody?: boolean };
  forwardAuth: { custom?: CustomAuth };
}

/** Says all of the question and its use, in place of `forwardAuth`'s conventions. Only the answer's status reaches the client. */
export interface CustomAuth {
  url: Part[];
  method: string;
  /** These shape the question's headers and Host. A `respond` among them answers in the service's place. */
  prepare: Filter[];
  insecureSkipVerify: boolean;
  signIn?: Part[] | undefined;
  /** The statuses of the final response that carry the service's cookies. Absent: all. */
  cookieStatuses?: number[] | undefined;
  /** The answer's header to keep as each value of the request. */
  values: Record<string, string>;
  cache?: { key: Part[]; lifetimes: Record<number, number> } | undefined;
}

/** Filters that Routes do not have. Values that they set are placeholders for the filters after them. */
export interface FurtherFilters {
  assign: { name: string; value: Part[] };
  /** Sets `flag` if the subject, by default the path, matches; and then its groups, as `1` or as `var.NAME`. */
  capture: { subject?: Part[]; regex: string; flag: string };
  respond: { status: number; headers?: Record<string, Part[]>; text?: Part[]; contentType?: string };
  /** Breaks off without a response. */
  drop: object;
  /** Routes the request again, if its path has been rewritten. */
  reroute: object;
  /** Lets in what any one of these does. */
  anyOf: { filters: Filter[] };
  bandwidthLimit: { bytesPerSecond: number; after: number };
  /** Replaces each value of a response header, or a cookie attribute in it, that begins with `after` and goes on as `regex`. */
  replaceInHeader: { header: string; attribute?: string; after?: Part[]; regex: string; value: Part[] };
  /** Has a backend answer in place of these responses. */
  errorBackend: { statuses: number[]; ownOnly: boolean; backend: Backend; headers: SpecOf<"requestHeaders"> };
}

export interface TlsPolicy {
  minVersion?: "TLSv1.2" | "TLSv1.3";
  maxVersion?: "TLSv1.2" | "TLSv1.3";
  ciphers?: string;
  honorCipherOrder?: boolean;
}

/** Adds to what the flags say of a listener, or opens a TCP listener on `port`. */
export interface ListenerPolicy {
  port?: number;
  trustedProxies?: string[];
  /** Where those proxies name the client, in lower case. */
  addressHeader?: string;
  /** Their word on the scheme, host and port does not count. */
  trustsAddressOnly?: boolean;
  proxyProtocolFrom?: string[];
  /** A PROXY header with this destination means that the balancer has taken TLS off. */
  offloadedPort?: number;
  tls?: TlsPolicy;
}
