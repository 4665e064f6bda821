// The one source of the Route's types, its validation, its CRD and its reference page.

import { z } from "zod";
import { redirect, respond, staticFiles } from "./actions.ts";
import { DURATION, DURATION_HINT, parseDuration } from "./duration.ts";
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
import { filters } from "./filters/filter.ts";
import { match, matchOutline } from "./match.ts";
import { strictMetadata } from "./metadata.ts";
import { serviceFields } from "./references.ts";
import { upstream } from "./upstream.ts";

export const ROUTE_GROUP = "lintel.dev";

const weighted = serviceFields.extend({
  weight: z
    .int()
    .min(0)
    .max(1_000_000)
    .default(1)
    .describe("This backend's share of the rule's traffic, relative to the others."),
});

const backendRef = weighted.extend({
  filters: filters.max(8).optional().describe("Run after the rule's, for this backend alone."),
});

const ruleFields = z.strictObject({
  name: dnsLabel.optional().describe("Names the rule in logs."),
  matches: z
    .array(match)
    .min(1)
    .max(64)
    .optional()
    .describe("The rule takes a request that fits all fields of any entry. Default: every request."),
  filters: filters.optional().describe("Run in order, after the Route's."),
  backendRefs: z.array(backendRef).min(1).max(16).optional().describe("The Services that answer."),
  respond: respond.optional().describe("Answer directly."),
  redirect: redirect.optional().describe("Send the client elsewhere."),
  static: staticFiles.optional().describe("Serve files, by the path after the prefix that the rule matched."),
  upstream: upstream.optional().describe("How the backends are reached."),
  connectPorts: z
    .array(portNumber)
    .min(1)
    .max(16)
    .optional()
    .describe("Take only CONNECT requests for the Route's hosts and these ports, and tunnel them to backendRefs."),
});

export const rule = constrained(
  ruleFields,
  exactlyOneOf("backendRefs", "respond", "redirect", "static"),
  {
    cel: "!has(self.upstream) || has(self.backendRefs)",
    holds: ({ upstream, backendRefs }) => !upstream || backendRefs !== undefined,
    message: "upstream needs backendRefs",
  },
  {
    cel: "!has(self.connectPorts) || has(self.backendRefs)",
    holds: ({ connectPorts, backendRefs }) => !connectPorts || backendRefs !== undefined,
    message: "connectPorts needs backendRefs",
  },
);

const clientAuth = constrained(
  z.strictObject({
    caSecretName: objectName
      .optional()
      .describe("A Secret whose ca.crt holds the authorities that clients' certificates must chain to."),
    caConfigMapName: objectName.optional().describe("A ConfigMap to read ca.crt from instead."),
    mode: z
      .enum(["Required", "Optional"])
      .default("Required")
      .describe("Optional lets in clients without a certificate, but none with a bad one."),
    exemptListeners: z
      .array(dnsLabel)
      .max(16)
      .optional()
      .describe("Internal listeners on which no certificate is needed."),
  }),
  exactlyOneOf("caSecretName", "caConfigMapName"),
);

const tlsFields = z.strictObject({
  secretName: objectName
    .optional()
    .describe("A Secret with tls.crt and tls.key. Default: a wildcard host's certificate, else the fallback."),
  acme: z.boolean().optional().describe("Order and renew the certificate, into secretName or else NAME-tls."),
  clientAuth: clientAuth.optional().describe("Ask clients of these hosts for a certificate."),
  hsts: z
    .strictObject({
      maxAge: z
        .string()
        .max(32)
        .regex(DURATION, DURATION_HINT)
        .transform(parseDuration)
        .prefault("365d")
        .describe("How long browsers remember; 0s makes them forget."),
      includeSubDomains: z.boolean().optional().describe("Also for every name below these hosts."),
      preload: z.boolean().optional().describe("Consent to browsers' built-in lists."),
    })
    .optional()
    .describe("Send Strict-Transport-Security over HTTPS."),
  redirect: z.boolean().default(true).describe("Answer plain HTTP with a 308 to HTTPS."),
  passthrough: z
    .boolean()
    .optional()
    .describe("Hand TLS connections to the first rule's backends still encrypted, chosen by SNI."),
});

const tls = constrained(tlsFields, {
  cel: "!(has(self.passthrough) && self.passthrough && (has(self.secretName) || has(self.acme) || has(self.clientAuth)))",
  holds: ({ passthrough, secretName, acme, clientAuth }) =>
    !passthrough || (secretName ?? acme ?? clientAuth) === undefined,
  message: "takes no certificate with passthrough, and no clientAuth, because the backend does the handshake",
});

const tcp = z.strictObject({
  listener: dnsLabel.describe("A tcp listener that the operator has opened."),
  backendRefs: z.array(weighted).min(1).max(16).describe("The Services that take its connections."),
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
  filters: filters.optional().describe("Run before each rule's own."),
  methodNotAllowed: z
    .boolean()
    .optional()
    .describe("Answer 405 with Allow, not 404, where only the method keeps these rules from matching."),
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
  atMostOneOf("tcp", "filters"),
  {
    cel: `!(has(self.tls) && has(self.tls.passthrough) && self.tls.passthrough) || has(self.hostnames) && !has(self.filters) && has(self.rules) && size(self.rules) == 1 && has(self.rules[0].backendRefs) && !has(self.rules[0].matches) && !has(self.rules[0].filters) && self.rules[0].backendRefs.all(b, !has(b.filters))`,
    holds: ({ tls, hostnames, filters, rules = [] }) => {
      const isBare = ({ matches, filters, backendRefs }: RuleSpec): boolean =>
        !matches && !filters && backendRefs?.every((ref) => !ref.filters) === true;
      return !tls?.passthrough || (hostnames !== undefined && !filters && rules.length === 1 && rules.every(isBare));
    },
    message: "tls.passthrough needs hostnames and one rule without matches or filters, because requests cannot be read",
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
  .object({
    name: ifValid(dnsLabel),
    connectPorts: survivors(portNumber).optional(),
    matches: ifValid(survivors(matchOutline).refine(({ length }) => length > 0)),
  })
  .catch({});

/** What can be read of a Route whose fault lies outside its rules. */
export const routeOutline: z.ZodType<RouteSpec> = z
  .object({
    ingressClassName: ifValid(z.string()),
    hostnames: survivors(z.string().toLowerCase().pipe(hostname)),
    shareWith: survivors(namespaceOrAll),
    listeners: ifValid(specFields.shape.listeners),
    // A faulty clientAuth is kept without its authorities, which closes the whole host.
    tls: ifValid(z.object({ ...tlsFields.shape, clientAuth: clientAuth.optional().catch({ mode: "Required" }) })),
    rules: survivors(ruleOutline),
    tcp: ifValid(z.object({ listener: dnsLabel }).transform(({ listener }) => ({ listener, backendRefs: [] }))),
  })
  .partial()
  .catch({});
