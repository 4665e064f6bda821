// The one source of the Route's types, its validation, its CRD and its reference page.
import { z } from "zod";
import {
  atMostOneOf,
  constrained,
  dnsLabel,
  exactlyOneOf,
  hostname,
  ifValid,
  objectName,
  portNumber,
  survivors,
} from "./fields.ts";
import { match, matchOutline } from "./match.ts";
import { strictMetadata } from "./metadata.ts";
import { upstream } from "./upstream.ts";

export const ROUTE_GROUP = "lintel.dev";

const backendRef = z.strictObject({
  name: dnsLabel.describe("The Service's name."),
  namespace: dnsLabel
    .optional()
    .describe("Default: the Route's. A Service elsewhere must consent with the annotation lintel.dev/allow-from."),
  port: z
    .union([portNumber, dnsLabel], "must be a port's number, from 1 to 65535, or its name")
    .describe("The Service port's number or name."),
  weight: z
    .int()
    .min(0)
    .max(1_000_000)
    .default(1)
    .describe("This backend's share of the rule's traffic, relative to the others."),
});

const backendRefs = z.array(backendRef).min(1).max(16);

const ruleFields = z.strictObject({
  name: dnsLabel.optional().describe("Names the rule in logs."),
  matches: z
    .array(match)
    .min(1)
    .max(64)
    .optional()
    .describe("The rule takes a request that fits all fields of any entry. Default: every request."),
  backendRefs: backendRefs.optional().describe("The Services that answer."),
  upstream: upstream.optional().describe("How the backends are reached."),
});

export const rule = constrained(ruleFields, exactlyOneOf("backendRefs"));

const tlsFields = z.strictObject({
  secretName: objectName
    .optional()
    .describe("A Secret with tls.crt and tls.key. Default: a wildcard host's certificate, else the fallback."),
  redirect: z.boolean().default(true).describe("Answer plain HTTP with a 308 to HTTPS."),
  passthrough: z
    .boolean()
    .optional()
    .describe("Hand TLS connections to the first rule's backends still encrypted, chosen by SNI."),
});

const tls = constrained(tlsFields, {
  cel: "!(has(self.passthrough) && self.passthrough && has(self.secretName))",
  holds: ({ passthrough, secretName }) => !(passthrough && secretName),
  message: "takes no certificate with passthrough, because the backend presents its own",
});

const tcp = z.strictObject({
  listener: dnsLabel.describe("A tcp listener that the operator has opened."),
  backendRefs: backendRefs.describe("The Services that take its connections."),
  upstream: upstream.optional().describe("Balancing, health checks, retries and timeouts apply."),
});

const namespaceOrAll = z
  .string()
  .max(63)
  .regex(/^(\*|[a-z0-9]([-a-z0-9]*[a-z0-9])?)$/, "must be a namespace's name, or *");

export const specFields = z.strictObject({
  ingressClassName: objectName
    .optional()
    .describe("The installation that serves this Route. Default: the cluster's default Lintel class, else lintel."),
  hostnames: z
    .array(hostname)
    .min(1)
    .max(64)
    .optional()
    .describe("A leading *. stands for one label. Default: every host that nobody else names."),
  shareWith: z
    .array(namespaceOrAll)
    .max(64)
    .optional()
    .describe("Namespaces that may add rules to these hosts, or * for all."),
  listeners: z.array(dnsLabel).min(1).max(16).optional().describe("The listeners that serve this Route. Default: all."),
  tls: tls.optional().describe("Serve these hosts over HTTPS."),
  rules: z
    .array(rule)
    .min(1)
    .max(128)
    .optional()
    .describe("Where requests go. The most specific match wins, whatever the order."),
  tcp: tcp.optional().describe("Forward a whole TCP port, in place of rules."),
});

const spec = constrained(
  specFields,
  exactlyOneOf("rules", "tcp"),
  atMostOneOf("tcp", "hostnames"),
  atMostOneOf("tcp", "listeners"),
  atMostOneOf("tcp", "tls"),
  {
    cel: "!(has(self.tls) && has(self.tls.passthrough) && self.tls.passthrough) || has(self.hostnames) && has(self.rules) && size(self.rules) == 1 && !has(self.rules[0].matches)",
    holds: ({ tls, hostnames, rules = [] }) =>
      !tls?.passthrough || (hostnames !== undefined && rules.length === 1 && !rules[0]?.matches),
    message: "tls.passthrough needs hostnames and one rule without matches, because requests cannot be read",
  },
);

const condition = z.object({
  type: z.string().describe("Accepted, ResolvedRefs, PartiallyInvalid or CertificateReady."),
  status: z.enum(["True", "False", "Unknown"]).describe("Whether the condition holds."),
  reason: z.string().describe("The cause in one word."),
  message: z.string().describe("The fields at fault, with cause and remedy."),
  observedGeneration: z.int().optional().describe("The generation of the Route that this describes."),
  lastTransitionTime: z.string().meta({ format: "date-time", description: "When the status last changed." }),
});

const status = z.object({
  conditions: z
    .array(condition)
    .optional()
    .meta({
      description: "What Lintel made of the Route.",
      "x-kubernetes-list-type": "map",
      "x-kubernetes-list-map-keys": ["type"],
    }),
});

export const route = z.strictObject({
  metadata: strictMetadata,
  spec: spec.describe("What to serve."),
  status: status.optional().describe("Written by Lintel."),
});

export type RouteSpec = z.output<typeof spec>;
export type RuleSpec = z.output<typeof rule>;
export type BackendRefSpec = z.output<typeof backendRef>;
export type Condition = z.output<typeof condition>;

/** What can be read of a faulty rule. It has no action, so it fails closed. */
export const ruleOutline: z.ZodType<RuleSpec> = z
  .object({ name: ifValid(dnsLabel), matches: ifValid(survivors(matchOutline).refine(({ length }) => length > 0)) })
  .catch({});

/** What can be read of a Route whose fault lies outside its rules. */
export const routeOutline: z.ZodType<RouteSpec> = z
  .object({
    ingressClassName: ifValid(z.string()),
    hostnames: survivors(z.string().toLowerCase().pipe(hostname)),
    shareWith: survivors(namespaceOrAll),
    listeners: ifValid(specFields.shape.listeners),
    tls: ifValid(z.object(tlsFields.shape)),
    rules: survivors(ruleOutline),
    tcp: ifValid(z.object({ listener: dnsLabel }).transform(({ listener }) => ({ listener, backendRefs: [] }))),
  })
  .partial()
  .catch({});
