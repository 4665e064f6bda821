// The one source of the chart's values.yaml, its schema and its reference page.
import { Document, isMap } from "yaml";
import { z } from "zod";
import { controllerFlags } from "../src/flags/controller.ts";
import type { Flag } from "../src/flags/flag.ts";
import { proxyFlags } from "../src/flags/proxy.ts";
import { code, NOTICE, page, table } from "./markdown.ts";

/** The chart derives these flags from other values, or they mean nothing in a pod. */
const DERIVED = [
  "http",
  "https",
  "admin",
  "listener",
  "shutdownDelay",
  "drainTimeout",
  "namespace",
  "dir",
  "stateDir",
  "kubeconfig",
  "adminToken",
  "http3",
];
const FLAGS = Object.entries<Flag<unknown>>({ ...controllerFlags, ...proxyFlags }).filter(
  ([name]) => !DERIVED.includes(name),
);

function flagValue({ placeholder, repeats, help }: Flag<unknown>): z.ZodType {
  const value = repeats ? z.array(z.string()) : placeholder ? z.union([z.string(), z.number()]) : z.boolean();
  return value.optional().describe(help);
}

const group = (description: string, shape: z.ZodRawShape) => z.strictObject(shape).prefault({}).describe(description);
const text = (fallback: string, description: string) => z.string().default(fallback).describe(description);
const toggle = (fallback: boolean, description: string) => z.boolean().default(fallback).describe(description);
const whole = (fallback: number, description: string) => z.int().min(0).default(fallback).describe(description);
const texts = (description: string) => z.record(z.string(), z.string()).default({}).describe(description);
const mapping = (description: string, fallback = {}) =>
  z.record(z.string(), z.unknown()).default(fallback).describe(description);
const list = (description: string) => z.array(z.record(z.string(), z.unknown())).default([]).describe(description);
const ownPort = z.int().min(1024).max(65535);
const anyPort = z.int().min(1).max(65535);

const container = (name: string, resources: object) =>
  group(`The ${name} container.`, {
    resources: mapping("Requests and limits.", resources),
    env: list("Further variables."),
    volumeMounts: list("Mounts of the pod's further volumes."),
  });

const values = z.strictObject({
  image: group("No image is published: build and push your own.", {
    repository: text("lintel", "Its name."),
    tag: text("", "Empty: the chart's appVersion."),
    pullPolicy: z.enum(["IfNotPresent", "Always", "Never"]).default("IfNotPresent").describe("When to pull it."),
    pullSecrets: list("As in a pod's imagePullSecrets."),
  }),
  kind: z.enum(["Deployment", "DaemonSet"]).default("Deployment").describe("Deployment or DaemonSet."),
  replicas: whole(2, "For a Deployment without autoscaling."),
  ingressClass: group("The class that this release serves.", {
    name: text("lintel", "Its name."),
    create: toggle(true, "Create the IngressClass."),
    default: toggle(false, "Make it the cluster's default."),
  }),
  crd: group("The Route CRD. It is upgraded with the release, and kept on uninstall.", {
    install: toggle(true, "Turn off for every release but one."),
  }),
  config: z
    .strictObject(Object.fromEntries(FLAGS.map(([name, flag]) => [name, flagValue(flag)])))
    .default({})
    .describe(
      "Any flag, by its name in camel case, such as acmeEmail or trustedProxy. A flag that repeats takes a list.",
    ),
  secretConfig: z
    .partialRecord(
      z.enum(["acmeEabKey", "acmeTsigSecret", "acmeDnsWebhookToken", "redis"]),
      z.strictObject({ name: z.string(), key: z.string() }),
    )
    .default({})
    .describe("Takes acmeEabKey, acmeTsigSecret, acmeDnsWebhookToken or redis from a Secret, each as {name, key}."),
  ports: group("The pod's ports.", {
    http: ownPort.default(8080).describe("Of the listener http."),
    https: ownPort.default(8443).describe("Of the listener https."),
    admin: ownPort.default(9901).describe("Of probes, metrics and the status page."),
    onHost: toggle(false, "Also take ports 80 and 443 of the node. The restricted Pod Security level forbids this."),
  }),
  listeners: z
    .array(
      z.strictObject({
        name: z.string().regex(/^[a-z]([-a-z0-9]{0,13}[a-z0-9])?$/),
        protocol: z.enum(["http", "https", "tcp"]),
        port: ownPort,
        servicePort: anyPort.optional(),
      }),
    )
    .default([])
    .describe(
      "Further listeners, each {name, protocol, port}. With a servicePort it is on the public Service, and otherwise on NAME-internal alone.",
    ),
  service: group("The public Service, whose address goes into each Ingress's status.", {
    type: z.enum(["LoadBalancer", "NodePort", "ClusterIP"]).default("LoadBalancer").describe("Its type."),
    annotations: texts("For the cloud's load balancer."),
    tcpPorts: z.array(anyPort).default([]).describe("The ports of config.nginxTcpServices."),
    spec: mapping("Further fields, such as externalTrafficPolicy: Local to keep clients' addresses."),
  }),
  http3: group("Needs config.defaultCertificate, and an image that was built with HTTP3=true.", {
    enabled: toggle(false, "Serve HTTP/3 on the https port's number, in UDP, and open UDP 443 on the Service."),
  }),
  drain: group("The pod's grace period is the sum of these and five seconds.", {
    delaySeconds: whole(5, "How long to keep accepting after readiness fails."),
    timeoutSeconds: whole(20, "How long open requests then get."),
  }),
  controller: container("controller", { requests: { cpu: "50m", memory: "192Mi" }, limits: { memory: "1Gi" } }),
  proxy: container("proxy", { requests: { cpu: "200m", memory: "256Mi" }, limits: { cpu: "2", memory: "1Gi" } }),
  pod: group("The pod.", {
    labels: texts("Further labels."),
    annotations: texts("Its annotations."),
    volumes: list("Further volumes, as for --client-ca or --allow-static-dir."),
    spec: mapping(
      "Further fields, such as nodeSelector, tolerations or priorityClassName. They replace the chart's own.",
    ),
    spreadOver: z
      .array(z.string())
      .default(["topology.kubernetes.io/zone", "kubernetes.io/hostname"])
      .describe("The topology keys that a Deployment spreads over, where it can."),
  }),
  rbac: group("With config.watchNamespace, rights are granted in those namespaces alone.", {
    create: toggle(true, "Create the roles and their bindings."),
    readIngressClasses: toggle(
      true,
      "The one cluster-wide right of a scoped release. Without it, no default class is known.",
    ),
  }),
  disruptionBudget: group("For a Deployment.", {
    enabled: toggle(true, "Create it."),
    maxUnavailable: whole(1, "Pods that may be evicted at once."),
  }),
  autoscaling: group("For a Deployment, by the proxy container's CPU.", {
    enabled: toggle(false, "Create a HorizontalPodAutoscaler."),
    minReplicas: whole(2, "The fewest pods."),
    maxReplicas: whole(10, "The most."),
    cpuPercent: whole(75, "The target, as a share of the request."),
  }),
  networkPolicy: group("Opens the listeners to all, and the admin port to monitoring alone.", {
    enabled: toggle(false, "Create it."),
    monitoringFrom: list("The peers that may scrape. Empty: any pod of the cluster."),
  }),
  serviceMonitor: group("For the Prometheus Operator.", {
    enabled: toggle(false, "Create it."),
    labels: texts("That your Prometheus selects by."),
    interval: text("30s", "Between scrapes."),
  }),
  prometheusRule: group("The alerts of docs/runbook.md.", {
    enabled: toggle(false, "Create it."),
    labels: texts("That your Prometheus selects by."),
  }),
  dashboards: group("ConfigMaps for Grafana's sidecar.", {
    enabled: toggle(false, "Create them."),
    labels: z
      .record(z.string(), z.string())
      .default({ grafana_dashboard: "1" })
      .describe("That the sidecar selects by."),
  }),
  global: z.unknown().optional(),
});

type Schema = { description?: string; properties?: Record<string, Schema> };

export const valuesSchema = z.toJSONSchema(values, { io: "input", target: "draft-7" });
const DEFAULTS = values.parse({});

/** Every value that has a default, with its path. The flags under `config` have their own page. */
function described(schema: Schema = valuesSchema as Schema, path: string[] = []): [path: string[], schema: Schema][] {
  return Object.entries(schema.properties ?? {})
    .filter(([name]) => name !== "global")
    .flatMap(([name, field]) => [
      [[...path, name], field] as [string[], Schema],
      ...(name === "config" ? [] : described(field, [...path, name])),
    ]);
}

export function valuesFile(): string {
  const document = new Document(DEFAULTS, { aliasDuplicateObjects: false });
  document.commentBefore = ` ${NOTICE}`;
  for (const [path, { description }] of described()) {
    const parent = path.length === 1 ? document.contents : document.getIn(path.slice(0, -1));
    const pair = isMap(parent) ? parent.items.find(({ key }) => String(key) === path.at(-1)) : undefined;
    if (pair)
      pair.key = Object.assign(document.createNode(path.at(-1)), {
        commentBefore: ` ${description}`,
        spaceBefore: path.length === 1,
      });
  }
  return document.toString();
}

export function valuesPage(): string {
  const document = new Document(DEFAULTS);
  const rows = described().map(([path, { description = "", properties }]) => {
    const isGroup = properties !== undefined && path[0] !== "config";
    return [code(path.join(".")), isGroup ? "" : code(JSON.stringify(document.getIn(path))), description];
  });
  return page(
    "Helm values",
    "Under `config` goes any of the [flags](flags.md), except those that `ports`, `listeners`, `http3` and `drain` set.",
    table(["Value", "Default", "Meaning"], rows),
  );
}

/** Tells the templates which container takes which flag. */
export const flagsByContainer = { controller: Object.keys(controllerFlags), proxy: Object.keys(proxyFlags) };
