import { STATUS_CODES } from "node:http";
import type { HeaderList } from "./http/headers.ts";

/** A whole response that the proxy makes itself. */
export interface Reply {
  readonly status: number;
  readonly headers: HeaderList;
  readonly body: Buffer;
  /** Why the proxy answered, for logs and metrics. One of a fixed set, never a client's text. */
  readonly reason: string;
  /** Present on refusals: the cause in words. */
  readonly explanation?: string;
}

export const NO_BODY = Buffer.alloc(0);

/** `proxyError` is a proxy error type of RFC 9209 §2.3. */
export function refusal(status: number, reason: string, proxyError: string, explanation: string): Reply {
  return {
    status,
    reason,
    explanation,
    headers: [
      "Content-Type",
      "text/plain; charset=utf-8",
      "Proxy-Status",
      `lintel; error=${proxyError}; details="${reason}"`,
    ],
    body: Buffer.from(`${status} ${STATUS_CODES[status]}: ${explanation}\n`),
  };
}

export function redirectTo(status: number, location: string, reason: string): Reply {
  return { status, reason, headers: ["Location", location], body: NO_BODY };
}

export function withHeaders(reply: Reply, ...headers: HeaderList): Reply {
  return { ...reply, headers: [...reply.headers, ...headers] };
}

const DENIED = "http_request_denied";
const MALFORMED = "http_request_error";
const UNAVAILABLE = "destination_unavailable";

// biome-ignore format: a table reads best with one row per line
export const REFUSALS = {
  badRequest: refusal(400, "bad-request", MALFORMED, "the request's syntax or framing is not valid"),
  badHost: refusal(400, "bad-host", MALFORMED, "the request needs one valid Host"),
  badPath: refusal(400, "bad-path", MALFORMED, "the request's path is not valid"),
  notTls: refusal(400, "not-tls", MALFORMED, "this port expects TLS"),
  ambiguousPath: refusal(400, "ambiguous-path", MALFORMED, "a backend could read this path as one that another rule guards"),
  badSubstitution: refusal(400, "bad-substitution", MALFORMED, "a value of the request cannot stand in the rule's URL"),
  unauthorized: refusal(401, "unauthorized", DENIED, "valid credentials are needed"),
  forbidden: refusal(403, "forbidden", DENIED, "this client is not allowed here"),
  clientCertificate: refusal(403, "client-certificate", DENIED, "a valid client certificate is needed"),
  noFile: refusal(404, "no-file", "destination_not_found", "there is no such file"),
  noRoute: refusal(404, "no-route", "destination_not_found", "no rule matches this host and path"),
  noTunnel: refusal(405, "no-tunnel", DENIED, "CONNECT is not served here"),
  wrongMethod: refusal(405, "wrong-method", DENIED, "this method is not allowed here"),
  clientTimeout: refusal(408, "client-timeout", MALFORMED, "the request did not arrive in time"),
  bodyTooLarge: refusal(413, "body-too-large", DENIED, "the request's body is over the size limit"),
  pathTooLong: refusal(414, "path-too-long", MALFORMED, "the request's path is over 8 KiB"),
  badRange: refusal(416, "bad-range", MALFORMED, "the range lies outside the file"),
  misdirected: refusal(421, "misdirected", MALFORMED, "this host needs a TLS connection of its own"),
  rateLimited: refusal(429, "rate-limited", DENIED, "too many requests; try again later"),
  headersTooLarge: refusal(431, "headers-too-large", MALFORMED, "the request's headers are over the size limit"),
  pluginFailed: refusal(500, "plugin-failed", "proxy_internal_error", "a plugin failed on this request"),
  brokenRule: refusal(500, "broken-rule", "proxy_configuration_error", "the rule for this path is not valid"),
  internalError: refusal(500, "internal-error", "proxy_internal_error", "the proxy failed on this request"),
  authFailed: refusal(500, "auth-failed", "proxy_internal_error", "the auth service gave no verdict"),
  rerouteLoop: refusal(500, "reroute-loop", "proxy_loop_detected", "the rules keep rewriting this path"),
  connectFailed: refusal(502, "connect-failed", "connection_refused", "the backend did not accept a connection"),
  tlsFailed: refusal(502, "backend-tls-failed", "tls_protocol_error", "the TLS handshake with the backend failed"),
  connectionLost: refusal(502, "connection-lost", "connection_terminated", "the backend closed the connection"),
  badResponse: refusal(502, "bad-response", "http_protocol_error", "the backend's response is not valid"),
  notReady: refusal(503, "not-ready", "proxy_configuration_error", "the proxy has no routing table yet"),
  noService: refusal(503, "no-service", "destination_not_found", "the backend's Service or port does not exist"),
  noEndpoints: refusal(503, "no-endpoints", UNAVAILABLE, "the backend has no ready endpoint"),
  unhealthy: refusal(503, "unhealthy", UNAVAILABLE, "every endpoint of the backend fails its health check"),
  authUnavailable: refusal(503, "auth-unavailable", UNAVAILABLE, "the credentials cannot be checked now"),
  concurrencyLimited: refusal(503, "concurrency-limited", DENIED, "too many requests are open"),
  circuitOpen: refusal(503, "circuit-open", "connection_limit_reached", "too many requests are waiting for the backend"),
  tooManyConnections: refusal(503, "too-many-connections", "connection_limit_reached", "the proxy is at its connection limit"),
  shuttingDown: refusal(503, "shutting-down", UNAVAILABLE, "the proxy stopped before the backend had answered in full"),
  tooManyHeld: refusal(503, "too-many-held", UNAVAILABLE, "too many requests are waiting for the backend to start"),
  startTimeout: refusal(504, "start-timeout", UNAVAILABLE, "the backend did not start in time"),
  connectTimeout: refusal(504, "connect-timeout", "connection_timeout", "connecting to the backend took too long"),
  responseTimeout: refusal(504, "response-timeout", "http_response_timeout", "the backend did not answer in time"),
} as const;
