import { expect, test } from "vitest";
import { signed } from "../support/certificates.ts";
import {
  createdOn,
  ingress,
  ingressBackend,
  ingressPath,
  ingressRule,
  prefix,
  route,
  service,
  tlsSecret,
  to,
} from "../support/objects.ts";
import { Offline } from "../support/offline.ts";

const claim = (name, day, host, path = "/", more = {}) =>
  route(name, { hostnames: host && [host], rules: [to("app", prefix(path))], ...more }, createdOn(day));
const world = (options = {}) =>
  new Offline(options).apply(["a", "b", "c"].map((namespace) => service(`${namespace}/app`)));
const certificateOf = (offline, host) => offline.router.findTls(host)?.tls.keyPair.split("#")[0];

test("the oldest claim owns a host, and a newcomer is told whom to ask", () => {
  const offline = world().apply(claim("b/old", 1, "shop.test"), claim("a/new", 2, "shop.test", "/login"));
  expect(offline.takerOf("shop.test/login")).toBe("b/old");
  expect(offline.reports.get("Route/a/new").accepted).toBe(false);
  expect(offline.said("Route/a/new")).toEqual([
    "spec.hostnames[0]: shop.test belongs to namespace b, which can share it with a by spec.shareWith",
  ]);
});

test("an owner shares by field or by annotation, a guest cannot pass that on, and the operator can open every host", () => {
  const guests = [claim("b/guest", 2, "shop.test", "/b", { shareWith: ["*"] }), claim("c/guest", 3, "shop.test", "/c")];
  const takers = (offline) => ["shop.test/b", "shop.test/c"].map((address) => offline.takerOf(address));
  const annotated = ingress(
    "a/owner",
    { rules: [ingressRule("shop.test", ingressPath("/", "app"))] },
    { ...createdOn(1), annotations: { "lintel.dev/share-with": "c" } },
  );
  expect(takers(world().apply(claim("a/owner", 1, "shop.test", "/", { shareWith: ["b"] }), guests))).toEqual([
    "b/guest",
    "a/owner",
  ]);
  expect(takers(world().apply(annotated, guests))).toEqual(["a/owner", "c/guest"]);
  expect(takers(world({ mergeHosts: true }).apply(claim("a/owner", 1, "shop.test"), guests))).toEqual([
    "b/guest",
    "c/guest",
  ]);
});

test("wildcards, host-less rules and default backends get nothing of another namespace's host", () => {
  const offline = world().apply(
    claim("a/owner", 1, "www.shop.test", "/only"),
    claim("b/wildcard", 2, "*.shop.test"),
    claim("b/hostless", 2, undefined),
    ingress("b/default", { defaultBackend: ingressBackend("app") }, createdOn(2)),
  );
  expect(["www.shop.test/other", "api.shop.test/", "else.test/"].map((address) => offline.takerOf(address))).toEqual([
    undefined,
    "b/wildcard",
    "b/hostless",
  ]);
});

test("a name under an older wildcard needs the consent of its owner", () => {
  const offline = world().apply(claim("a/wildcard", 1, "*.apps.test"), claim("b/app", 2, "b.apps.test", "/b"));
  expect(offline.takerOf("b.apps.test/b")).toBe("a/wildcard");
  expect(offline.said("Route/b/app")[0]).toContain("b.apps.test is under *.apps.test, which belongs to namespace a");

  offline.apply(
    claim("a/wildcard", 1, "*.apps.test", "/", { shareWith: ["*"] }),
    claim("c/app", 3, "b.apps.test", "/c"),
  );
  expect(["b.apps.test/b", "b.apps.test/c"].map((address) => offline.takerOf(address))).toEqual([
    "b/app",
    "a/wildcard",
  ]);
});

test("a TLS entry neither takes a host nor changes another namespace's certificate", async () => {
  const certificate = await signed("www.shop.test", "*.shop.test");
  const tls = [{ hosts: ["www.shop.test", "*.shop.test"], secretName: "tls" }];
  const offline = world().apply(
    ingress("b/early", { tls, rules: [ingressRule("b.shop.test", ingressPath("/", "app"))] }, createdOn(1)),
    ingress(
      "c/copy",
      {
        tls: [{ hosts: ["*.shop.test"], secretName: "tls" }],
        rules: [ingressRule("c.shop.test", ingressPath("/", "app"))],
      },
      createdOn(2),
    ),
    claim("a/owner", 3, "www.shop.test"),
    ["a", "b", "c"].map((namespace) => tlsSecret(`${namespace}/tls`, certificate)),
  );
  expect(["www", "b", "c"].map((label) => certificateOf(offline, `${label}.shop.test`))).toEqual([
    undefined,
    "b/tls",
    "c/tls",
  ]);
  expect([offline.takerOf("www.shop.test/"), offline.said("Ingress/c/copy")]).toEqual(["a/owner", []]);
  expect(offline.said("Ingress/b/early")[0]).toContain("spec.tls[0].hosts[0]: www.shop.test belongs to namespace a");
});

test("on a shared host, the owner's certificate wins over a guest's", async () => {
  const certificate = await signed("shop.test");
  const offline = world().apply(
    claim("a/first", 1, "shop.test", "/", { shareWith: ["b"] }),
    claim("b/guest", 2, "shop.test", "/b", { tls: { secretName: "tls" } }),
    claim("a/later", 3, "shop.test", "/a", { tls: { secretName: "tls" } }),
    [tlsSecret("a/tls", certificate), tlsSecret("b/tls", certificate)],
  );
  expect(certificateOf(offline, "shop.test")).toBe("a/tls");
});

test("a Secret is looked for in the object's own namespace alone", async () => {
  const offline = world().apply(
    claim("a/shop", 1, "shop.test", "/", { tls: { secretName: "tls" } }),
    tlsSecret("b/tls", await signed("shop.test")),
  );
  expect([offline.table.secrets.size, offline.said("Route/a/shop")]).toEqual([
    0,
    ['spec.tls.secretName: Secret "tls" is not found in namespace a'],
  ]);
});

test("a rule that an older one shadows is reported, until that one goes", () => {
  const offline = world().apply(claim("a/old", 1, "shop.test", "/x/"), claim("a/new", 2, "shop.test", "/x"));
  expect(offline.said("Route/a/new")).toEqual([
    "spec.rules[0].matches[0]: has no effect, because Route a/old spec.rules[0].matches[0] takes the same requests on shop.test",
  ]);
  offline.store.delete("Route/a/old");
  expect(offline.settle().said("Route/a/new")).toEqual([]);
});
