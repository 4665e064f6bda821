import { z } from "zod";
import { UPSTREAM_DEFAULTS as DEFAULTS } from "../table/upstream-defaults.ts";
import { formatDuration } from "./duration.ts";
import {
  atMostOneOf,
  constrained,
  duration,
  hostname,
  longDuration,
  objectName,
  portNumber,
  statusCode,
  token,
} from "./fields.ts";

const lasting = (description: string, milliseconds: number) =>
  duration.optional().describe(`${description} Default: ${formatDuration(milliseconds)}.`);

const count = (max: number, description: string, fallback: number) =>
  z.int().min(1).max(max).optional().describe(`${description} Default: ${fallback}.`);

const tls = constrained(
  z.strictObject({
    serverName: z
      .string()
      .max(253)
      .regex(/^[-\w.:]+$/, "must be a DNS name or an IP address")
      .optional()
      .describe("The name to ask for and to verify. Default: NAME.NAMESPACE.svc, or an ExternalName Service's name."),
    caSecretName: objectName.optional().describe("A Secret whose ca.crt is trusted in place of the system's roots."),
    caConfigMapName: objectName
      .optional()
      .describe("A ConfigMap whose ca.crt is trusted in place of the system's roots."),
    clientSecretName: objectName.optional().describe("A TLS Secret to present as the client certificate."),
    insecureSkipVerify: z.boolean().optional().describe("Accept any certificate from the backend."),
  }),
  atMostOneOf("caSecretName", "caConfigMapName"),
);

const loadBalancer = constrained(
  z.strictObject({
    strategy: z
      .enum(["RoundRobin", "LeastRequest", "Random", "ConsistentHash"])
      .optional()
      .describe("ConsistentHash uses the client's address unless header or cookie is set. Default: RoundRobin."),
    header: token.optional().describe("The request header to hash. Requests without it take turns."),
    cookie: token.optional().describe("The cookie to hash. Requests without it take turns."),
    slowStart: duration
      .optional()
      .describe("Over this time, a new or recovered endpoint goes from a tenth of its share to all of it."),
  }),
  atMostOneOf("header", "cookie"),
  {
    cel: "has(self.strategy) && self.strategy == 'ConsistentHash' ? !has(self.slowStart) : !has(self.header) && !has(self.cookie)",
    holds: ({ strategy, header, cookie, slowStart }) =>
      strategy === "ConsistentHash" ? !slowStart : !header && !cookie,
    message: "header and cookie need strategy ConsistentHash, and slowStart needs any other",
  },
);

const affinity = z.strictObject({
  cookie: z
    .strictObject({
      name: token.describe("The cookie's name."),
      path: z
        .string()
        .max(1024)
        .regex(/^\/[ -:<-~]*$/, "must be a path without a semicolon")
        .optional()
        .describe("Default: /."),
      domain: z
        .string()
        .max(253)
        .regex(/^[-\w.]+$/, "must be a domain name")
        .optional()
        .describe("Default: the request's host alone."),
      maxAge: longDuration.optional().describe("Sent as Max-Age. Default: until the browser closes."),
      expires: longDuration.optional().describe("Sent as Expires, counted from the response."),
      secure: z.boolean().optional().describe("Default: true over HTTPS, with sameSite None, and when partitioned."),
      httpOnly: z.boolean().optional().describe("Default: true."),
      sameSite: z.enum(["Strict", "Lax", "None"]).optional().describe("Default: not sent."),
      partitioned: z.boolean().optional().describe("Default: false."),
    })
    .describe("The cookie that names the endpoint, by a hash that every replica understands."),
});

const healthCheck = z.strictObject({
  type: z.enum(["HTTP", "TCP", "GRPC"]).optional().describe("GRPC calls grpc.health.v1.Health/Check. Default: HTTP."),
  path: z
    .string()
    .max(1024)
    .regex(/^\/[!-~]*$/, "must start with / and have no spaces")
    .optional()
    .describe("What HTTP checks GET. Default: /."),
  host: hostname.optional().describe("The Host to send. Default: the endpoint's address."),
  port: portNumber.optional().describe("The pod's port to check. Default: the one that takes the traffic."),
  statuses: z.array(statusCode).min(1).max(32).optional().describe("The statuses that pass. Default: 200 to 399."),
  service: z
    .string()
    .max(120)
    .regex(/^[!-~]*$/, "must be a gRPC service name")
    .optional()
    .describe("The service that GRPC checks ask about. Default: the whole server."),
  interval: lasting("The pause between checks.", DEFAULTS.healthCheck.interval).refine(
    (pause = 100) => pause >= 100,
    "must be 100ms at least",
  ),
  timeout: lasting("How long one check may take.", DEFAULTS.healthCheck.timeout),
  unhealthyThreshold: count(
    100,
    "Failures in a row that take an endpoint out.",
    DEFAULTS.healthCheck.unhealthyThreshold,
  ),
  healthyThreshold: count(100, "Passes in a row that bring it back.", DEFAULTS.healthCheck.healthyThreshold),
});

const timeouts = z.strictObject({
  connect: lasting("For connecting to an endpoint, with the TLS handshake.", DEFAULTS.timeouts.connect),
  response: lasting(
    "The longest silence before the response begins. gRPC calls use idle unless this is set.",
    DEFAULTS.timeouts.response,
  ),
  idle: lasting(
    "The longest silence, both ways, within a response, a WebSocket or a TCP connection.",
    DEFAULTS.timeouts.idle,
  ),
});

const retry = z.strictObject({
  attempts: count(10, "Tries in all, with the first; 1 turns retries off.", DEFAULTS.retry.attempts),
  onTimeout: z.boolean().optional().describe("Also retry an idempotent request after the response timeout."),
});

const ejection = z.strictObject({
  consecutiveFailures: count(
    1000,
    "Failed requests in a row that eject an endpoint.",
    DEFAULTS.ejection.consecutiveFailures,
  ),
  duration: lasting(
    "The first ejection's length; repeats last up to six times as long.",
    DEFAULTS.ejection.duration,
  ).refine((length = 0) => length <= 86_400_000, "must be 1d at most"),
  maxPercent: z
    .int()
    .min(0)
    .max(100)
    .optional()
    .describe(
      `The share that may be out at once; never the last endpoint. 0 turns ejection off. Default: ${DEFAULTS.ejection.maxPercent}.`,
    ),
});

const circuitBreaker = z.strictObject({
  maxPendingRequests: z
    .int()
    .min(1)
    .describe(
      `Per worker and backend; further requests get 503. Default: ${DEFAULTS.circuitBreaker.maxPendingRequests}.`,
    ),
});

const scaleFromZero = z.strictObject({
  deployment: objectName.describe("The Deployment behind the rule's backends, in the Route's namespace."),
  replicas: z.int().min(1).max(1000).default(1).describe("How many it starts with."),
  idleAfter: duration
    .prefault("15m")
    .refine((time) => time >= 2000, "must be 2s at least")
    .describe("How long every replica of Lintel must see it unused before it goes to zero."),
  maxWait: duration.prefault("60s").describe("How long a request is held before it gets 504."),
  maxHeld: z.int().min(1).max(10_000).default(100).describe("Per worker; further requests get 503."),
});

export const upstream = z.strictObject({
  protocol: z
    .enum(["HTTP", "HTTPS", "H2C", "H2"])
    .optional()
    .describe("Default: from the Service port's appProtocol, else HTTP."),
  tls: tls.optional().describe("How the backend's certificate is verified, for HTTPS and H2."),
  loadBalancer: loadBalancer.optional().describe("How an endpoint of the backend is chosen."),
  affinity: affinity.optional().describe("Keeps each client on one endpoint."),
  healthCheck: healthCheck.optional().describe("Probes each endpoint, and sends nothing to those that fail."),
  ejection: ejection.optional().describe("Sets aside endpoints that refuse, reset or time out. On by default."),
  circuitBreaker: circuitBreaker.optional().describe("Limits the requests that wait for a response."),
  scaleFromZero: scaleFromZero
    .optional()
    .describe("Holds requests while a Deployment is started, and stops it when idle. The operator must allow it."),
  timeouts: timeouts.optional().describe("Timeouts measure silence, never a stream's whole length."),
  retry: retry
    .optional()
    .describe("A failed connect is retried for any method; other failures only for idempotent requests."),
});

export type UpstreamSpec = z.output<typeof upstream>;
