import { expect } from "vitest";
import { echo, webSocketEcho } from "../support/backends.ts";
import { authority, signed } from "../support/certificates.ts";
import { PUBLISHED_ADDRESS } from "../support/cluster.ts";
import { cli, startLintel } from "../support/lintel.ts";
import {
  backedBy,
  ingress,
  ingressClass,
  ingressPath,
  ingressRule,
  prefix,
  route,
  service,
  slice,
  tlsSecret,
  to,
} from "../support/objects.ts";
import { testWithCluster } from "../support/shared-cluster.ts";

const test = testWithCluster();

const web = (name, spec = {}, more = {}) =>
  ingress(name, { rules: [ingressRule(`${name}.test`, ingressPath("/", "app"))], ...spec }, more);
const OURS = { ingressClassName: "lintel" };

test("the same manifests serve the same traffic from a cluster and from a directory", async ({ cluster }) => {
  const objects = [
    web("ingress", { ...OURS, tls: [{ hosts: ["ingress.test"], secretName: "tls" }] }),
    route("route", {
      hostnames: ["route.test"],
      tls: { secretName: "tls" },
      rules: [to("app"), to("chat", prefix("/chat"))],
    }),
    tlsSecret("tls", await signed("ingress.test", "route.test")),
    backedBy("app", await echo("app")),
    backedBy("chat", await webSocketEcho()),
  ];
  const [fromCluster, fromDirectory] = await Promise.all([cluster.lintel(), startLintel()]);
  await Promise.all([cluster.apply(objects), fromDirectory.apply(objects)]);
  for (const lintel of [fromCluster, fromDirectory]) {
    await expect.poll(() => lintel.servedBy("https://route.test/chat", { ca: authority.cert })).toBe(426);
    expect(await (await lintel.webSocket("wss://route.test/chat")).roundTrip("hello")).toBe("hello");
    for (const host of ["ingress.test", "route.test"])
      expect(await lintel.servedBy(`https://${host}/`, { ca: authority.cert })).toBe("app");
    expect([await lintel.servedBy("http://ingress.test/"), await lintel.servedBy("http://route.test/")]).toEqual([
      "app",
      308,
    ]);
  }

  await expect.poll(() => cluster.addresses("ingress")).toEqual([{ ip: PUBLISHED_ADDRESS }]);
  await expect
    .poll(() => cluster.kubectl(["get", "routes"]))
    .toMatch(/HOSTNAMES +ACCEPTED +RESOLVED +CERTIFICATE.*\nroute +\["route.test"\] +True +True +True/);
  await cluster.apply(slice("app", await echo("replacement")));
  await expect.poll(() => fromCluster.servedBy("http://ingress.test/")).toBe("replacement");
  await cluster.kubectl(["delete", "ingress", "ingress"]);
  await expect.poll(() => fromCluster.servedBy("http://ingress.test/")).toBe(404);

  const exported = await cluster.kubectl([
    "get",
    "routes,services,endpointslices,secrets",
    "-o",
    "yaml",
    "--show-managed-fields",
  ]);
  expect(await cli(["validate", "-"], { input: exported })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("0 errors, 0 warnings"),
  });
});

test("an Ingress without a class is served only while our class is the default", async ({ cluster }) => {
  await cluster.apply(
    web("classless"),
    web("foreign", { ingressClassName: "other" }),
    web("legacy", {}, { annotations: { "kubernetes.io/ingress.class": "lintel" } }),
    backedBy("app", await echo("app")),
  );
  const lintel = await cluster.lintel();
  const outcomes = () =>
    Promise.all(["classless", "foreign", "legacy"].map((name) => lintel.servedBy(`http://${name}.test/`)));
  expect(await outcomes()).toEqual([404, 404, "app"]);
  await cluster.apply(ingressClass("lintel", true));
  await expect.poll(outcomes).toEqual(["app", 404, "app"]);
  await cluster.apply(ingressClass("lintel", false));
  await expect.poll(outcomes).toEqual([404, 404, "app"]);
});

test("kubectl explains the Route's fields", async ({ cluster }) => {
  await expect
    .poll(() => cluster.kubectl(["explain", "route.spec.rules.backendRefs.weight"]))
    .toContain("share of the rule's traffic");
});

test.for([
  [{ rules: [{ name: "no-action" }] }, "backendRefs"],
  [{ hostnames: ["a.test"] }, "needs exactly one of rules, tcp"],
  [{ hostnames: ["https://a.test"], rules: [to("app")] }, "hostnames[0]"],
  [
    { hostnames: ["a.test"], tls: { passthrough: true, secretName: "x" }, rules: [to("app")] },
    "takes no certificate with passthrough",
  ],
  [
    { hostnames: ["a.test"], tls: { passthrough: true }, rules: [to("app", prefix("/x"))] },
    "one rule without matches or filters",
  ],
  [{ rules: [to("app", { upstream: { loadBalancer: { header: "X" } } })] }, "need strategy ConsistentHash"],
  [{ rules: [to("app", { upstream: { timeouts: { idle: "soon" } } })] }, "timeouts.idle"],
  [{ rules: [to("app", { upstraem: {} })] }, "unknown field"],
  [{ rules: [to("app", { respond: {} })] }, "needs exactly one of backendRefs, respond"],
  [
    { rules: [to("app", { filters: [{ compress: {}, bodyLimit: { maxSize: 1 } }] })] },
    "needs exactly one of requestHeaders",
  ],
  [{ rules: [to("app", { filters: [{ rateLimit: { requests: 1, period: "1s", by: "header" } }] })] }, "go together"],
])("the API server and lintel validate both refuse %j", async ([spec, words], { cluster }) => {
  const text = JSON.stringify(route("bad", spec));
  expect(await cluster.tryKubectl(["apply", "-f", "-"], text)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(words),
  });
  expect(await cli(["validate", "-"], { input: text })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(words),
  });
});

test("every diagnostic reaches its object, in the words of lintel validate, and leaves when mended", async ({
  cluster,
}) => {
  const rules = [
    to("app"),
    { ...prefix("/port"), backendRefs: [{ name: "app", port: 81 }] },
    to("app"),
    to("app", { ...prefix("/slow"), upstream: { timeouts: { idle: "0s" } } }),
  ];
  const objects = [
    route("shop", { hostnames: ["shop.test"], tls: { secretName: "missing", redirect: false }, rules }),
    web(
      "web",
      { ...OURS, defaultBackend: { resource: { kind: "Bucket", name: "b" } } },
      { annotations: { "nginx.ingress.kubernetes.io/made-up": "1" } },
    ),
    ...backedBy("app", await echo("app")),
  ];
  await cluster.apply(objects);
  const lintel = await cluster.lintel();
  const offline = JSON.parse(
    (await cli(["validate", "--output=json", "-"], { input: JSON.stringify(objects) })).stdout,
  ).objects;
  const [routeWords, ingressWords] = offline.map(({ diagnostics }) =>
    diagnostics.map(({ field, message }) => `${field}: ${message}`).sort(),
  );
  expect([routeWords.length, ingressWords.length]).toEqual([4, 2]);

  const conditions = await cluster.conditions("shop");
  expect(conditions).toMatchObject({
    Accepted: { status: "True" },
    ResolvedRefs: { status: "False", reason: "BackendNotFound" },
    PartiallyInvalid: { status: "True", reason: "InvalidValue" },
    CertificateReady: { status: "False", reason: "CertificateNotFound" },
  });
  expect(`${conditions.ResolvedRefs.message}\n${conditions.PartiallyInvalid.message}`.split("\n").sort()).toEqual(
    routeWords,
  );
  await expect
    .poll(async () => (await cluster.events("web")).map(({ message }) => message).sort())
    .toEqual(ingressWords);
  expect(await cluster.kubectl(["describe", "ingress", "web"])).toContain("resource backends are not supported");
  expect(await Promise.all(["", "port", "slow"].map((path) => lintel.servedBy(`http://shop.test/${path}`)))).toEqual([
    "app",
    503,
    500,
  ]);

  await cluster.apply(route("shop", { hostnames: ["shop.test"], rules: [to("app")] }));
  const mended = await cluster.conditions("shop");
  expect(Object.values(mended).map(({ type, status }) => `${type}=${status}`)).toEqual([
    "Accepted=True",
    "ResolvedRefs=True",
    "PartiallyInvalid=False",
  ]);
  expect(mended.Accepted.lastTransitionTime).toBe(conditions.Accepted.lastTransitionTime);
});

test("the address follows the published Service, and is cleared when an Ingress leaves our class", async ({
  cluster,
}) => {
  const front = service("lintel/front");
  await cluster.apply(web("web", OURS), { ...front, spec: { ...front.spec, type: "LoadBalancer" } });
  await cluster.lintel(["--publish-service=lintel/front"]);
  for (const address of [{ ip: "192.0.2.10" }, { hostname: "lb.test" }]) {
    await cluster.call("PATCH", "/api/v1/namespaces/lintel/services/front/status", {
      status: { loadBalancer: { ingress: [address] } },
    });
    await expect.poll(() => cluster.addresses("web")).toEqual([address]);
  }
  await cluster.apply(web("web", { ingressClassName: "other" }));
  await expect.poll(() => cluster.addresses("web")).toEqual([]);
});
