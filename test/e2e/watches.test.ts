import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { apiFront } from "../support/api-front.ts";
import { echo } from "../support/backends.ts";
import { authority, signed } from "../support/certificates.ts";
import { servedCertificate } from "../support/clients.ts";
import { backedBy, ingress, ingressPath, ingressRule, route, secret, site, tlsSecret, to } from "../support/objects.ts";
import { testWithCluster } from "../support/shared-cluster.ts";
import { inTurn, steadily, times, until } from "../support/waiting.ts";

const test = testWithCluster();

const app = (name) => route(name, { hostnames: [`${name}.test`], rules: [to("app")] });
const serves = (lintel, name, outcome = "app") =>
  until(
    `${name}.test to give ${outcome}`,
    async () => (await lintel.servedBy(`http://${name}.test/`)) === outcome,
    60_000,
  );

async function behindFront(cluster, flags = []) {
  await cluster.apply(backedBy("app", await echo("app")), app("first"));
  const front = await apiFront(cluster);
  const lintel = await cluster.lintel(flags, { server: front.server });
  await until("all seven kinds and the ledger to be watched", () => front.watches.size === 8);
  return { front, lintel };
}

test("a list of several pages is read whole", async ({ cluster }) => {
  await cluster.apply(backedBy("app", await echo("app")));
  await times(10, (batch) => inTurn(60, (index) => cluster.create(app(`r${batch}-${index}`))));
  const lintel = await cluster.lintel();
  expect(await lintel.logged("the first table is live")).toMatchObject({ hosts: 600 });
  expect(cluster.audit().some(({ url }) => /routes\?.*continue=/.test(url))).toBe(true);
});

test("a watch resumes from its bookmark, without a new list", async ({ cluster }) => {
  const { front } = await behindFront(cluster, ["--watch-timeout=8s"]);
  const versions = () =>
    front.calls
      .filter(({ resource, isWatch }) => resource === "ingresses" && isWatch)
      .map(({ query }) => query.get("resourceVersion"));
  // No Ingress changes, so only a bookmark can move the version.
  await until("the version to move", () => new Set(versions()).size > 1, 90_000);
  expect(front.calls.filter(({ resource, isWatch }) => resource === "ingresses" && !isWatch)).toHaveLength(1);
});

test("after 410 Gone, what was added, changed and deleted meanwhile is caught up", async ({ cluster }) => {
  await cluster.apply(
    route("secure", { hostnames: ["secure.test"], tls: { secretName: "tls" }, rules: [to("app")] }),
    tlsSecret("tls", await signed("secure.test")),
  );
  const { front, lintel } = await behindFront(cluster);
  for (const watch of front.watches) watch.silence();
  const renewed = await signed("secure.test");
  await cluster.apply(app("second"), tlsSecret("tls", renewed));
  await cluster.kubectl(["delete", "route", "first"]);
  for (const { response } of front.watches)
    response.end('{"type":"ERROR","object":{"kind":"Status","code":410,"message":"too old resource version"}}\n');
  await serves(lintel, "second");
  await serves(lintel, "first", 404);
  await expect
    .poll(async () => (await servedCertificate(lintel.ports.https, "secure.test")).serialNumber)
    .toBe(renewed.serial);
});

test("resets, 500 and 429 are retried with growing pauses, and Retry-After is honoured", async ({ cluster }) => {
  const { front, lintel } = await behindFront(cluster);
  const faults = [
    (response) => response.destroy(),
    (response) => response.writeHead(500).end("etcd is unwell"),
    (response) => response.end('{"type":"ERROR","object":{"code":500,"message":"in the stream"}}\n'),
    (response) => response.writeHead(503).end(),
    (response) => response.writeHead(429, { "Retry-After": "4" }).end(),
  ];
  front.calls.length = 0;
  front.intercept = ({ resource, response }) => resource === "routes" && faults.shift()?.(response);
  for (const { response } of front.watches) response.destroy();
  await cluster.apply(app("second"));
  await serves(lintel, "second");
  const tries = front.calls.filter(({ resource }) => resource === "routes").map(({ at }) => at);
  const pauses = tries.slice(1).map((at, index) => at - tries[index]);
  expect(pauses[3]).toBeGreaterThan(1000);
  expect(pauses[4]).toBeGreaterThan(3900);
  await lintel.logged("cannot watch routes.lintel.dev cluster-wide: 500 etcd is unwell");
});

test("a connection that has silently died is replaced", async ({ cluster }) => {
  const { front, lintel } = await behindFront(cluster, ["--watch-timeout=4s"]);
  for (const watch of front.watches) watch.silence();
  await cluster.apply(app("second"));
  await serves(lintel, "second");
  await lintel.logged("cannot watch");
});

test("a rotated token is picked up when the old one stops working", async ({ cluster }) => {
  await cluster.apply(backedBy("app", await echo("app")), secret("lintel/anchor", {}));
  const token = await cluster.token("lintel", { boundObjectRef: { apiVersion: "v1", kind: "Secret", name: "anchor" } });
  const lintel = await cluster.lintel(["--watch-timeout=2s"], { token });
  await cluster.kubectl(["delete", "secret", "-n", "lintel", "anchor"]);
  await until("the token to be refused", () => lintel.logs.some(({ msg }) => /routes.*401/.test(msg)), 50_000);
  lintel.rotateToken(await cluster.token());
  await cluster.apply(app("second"));
  await serves(lintel, "second");
});

test("a restarted controller publishes nothing until it has everything", async ({ cluster }) => {
  const certificate = await signed("secure.test");
  await cluster.apply(
    site("secure", await echo("secure"), {}, { tls: { secretName: "tls" } }),
    tlsSecret("tls", certificate),
  );
  const { front, lintel } = await behindFront(cluster);
  const load = steadily(1, () => lintel.servedBy("https://secure.test/", { ca: authority.cert }));
  const held = new Map();
  front.intercept = ({ resource, isWatch }) =>
    ["endpointslices", "tls"].includes(resource) &&
    !isWatch &&
    !held.has(resource) &&
    new Promise((release) => held.set(resource, release));
  process.kill((await lintel.processes("main.js controller"))[0].pid, "SIGKILL");
  await cluster.apply(app("second"));
  for (const resource of ["endpointslices", "tls"]) {
    await until(`the call for ${resource}`, () => held.has(resource));
    await load.progress(50);
    expect(await lintel.servedBy("http://second.test/")).toBe(404);
    held.get(resource)(false);
  }
  await serves(lintel, "second");
  expect(Object.keys(await load.stop())).toEqual(["secure"]);
});

test("traffic goes on through a restart of the API server, and changes flow again after it", async ({ cluster }) => {
  await cluster.apply(backedBy("app", await echo("app")), app("first"));
  const lintel = await cluster.lintel(["--access-log=off"]);
  const load = steadily(1, () => sleep(10).then(() => lintel.servedBy("http://first.test/")));
  await cluster.apiServer.stop();
  await lintel.logged("cannot watch");
  await cluster.startApiServer();
  await cluster.apply(app("second"));
  await serves(lintel, "second");
  expect(Object.keys(await load.stop())).toEqual(["app"]);
});

test("Ingresses are served without the Route CRD, and Routes once it is installed", async ({ cluster }) => {
  await cluster.kubectl(["delete", "crd", "routes.lintel.dev"]);
  await cluster.apply(
    backedBy("app", await echo("app")),
    ingress("web", { ingressClassName: "lintel", rules: [ingressRule("web.test", ingressPath("/", "app"))] }),
  );
  const lintel = await cluster.lintel();
  expect(await lintel.servedBy("http://web.test/")).toBe("app");
  await lintel.logged("going on without routes.lintel.dev");
  await cluster.installCrd();
  await cluster.apply(app("later"));
  await serves(lintel, "later");
});

test("missing RBAC is named by verb and resource, and holds readiness", async ({ cluster }) => {
  await cluster.kubectl(["create", "serviceaccount", "-n", "lintel", "powerless"]);
  const lintel = await cluster.launch([], { account: "powerless" });
  await lintel.logged('RBAC does not allow "list" on endpointslices.discovery.k8s.io cluster-wide');
  await lintel.logged("listening");
  expect((await lintel.admin("/readyz")).status).toBe(503);
});
