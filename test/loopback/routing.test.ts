import { expect } from "vitest";
import { echo } from "../support/backends.ts";
import {
  backedBy,
  exact,
  ingress,
  ingressBackend,
  ingressPath,
  ingressRule,
  prefix,
  route,
  to,
} from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";
import { inTurn, tally } from "../support/waiting.ts";

const test = testWithLintel("--listener", "internal=http://127.0.0.1:0");

const services = (...names) => Promise.all(names.map(async (name) => backedBy(name, await echo(name))));

async function expectRouting(lintel, expected) {
  const urls = Object.keys(expected);
  const outcomes = await Promise.all(urls.map(async (url) => [url, await lintel.servedBy(`http://${url}`)]));
  expect(Object.fromEntries(outcomes)).toEqual(expected);
}

test("an Ingress's three path types", async ({ lintel }) => {
  const paths = [
    ingressPath("/a", "prefix"),
    ingressPath("/a", "exact", "Exact"),
    ingressPath("/a/b/", "longer", "ImplementationSpecific"),
  ];
  await lintel.apply(
    ingress("paths", { rules: [ingressRule("app.test", ...paths)] }),
    await services("prefix", "exact", "longer"),
  );
  await expectRouting(lintel, {
    "app.test/a": "exact",
    "app.test/a?x=/b": "exact",
    "app.test/a/": "prefix",
    "app.test/a/bc": "prefix",
    "app.test/a/b": "longer",
    "app.test/a/b/c": "longer",
    "app.test/ab": 404,
    "app.test/A": 404,
  });
});

test("the most specific host wins, and a default backend comes last of all", async ({ lintel }) => {
  const rules = [
    ingressRule("a.app.test", ingressPath("/own", "named")),
    ingressRule("*.app.test", ingressPath("/own", "wildcard"), ingressPath("/wide", "wildcard")),
    ingressRule(undefined, ingressPath("/own", "any"), ingressPath("/any", "any")),
  ];
  await lintel.apply(
    ingress("hosts", { rules, defaultBackend: ingressBackend("default") }),
    await services("named", "wildcard", "any", "default"),
  );
  await expectRouting(lintel, {
    "a.app.test/own": "named",
    "A.App.Test.:8080/own": "named",
    "a.app.test/wide": "wildcard",
    "a.app.test/any": "any",
    "a.app.test/other": "default",
    "b.app.test/own": "wildcard",
    "x.b.app.test/own": "any",
    "app.test/own": "any",
    "[::1]:80/own": "any",
    "elsewhere.test/other": "default",
  });
});

test("a port is found by its name or its number, and leads to the slice's port of the same name", async ({
  lintel,
}) => {
  const [web, admin] = [await echo("web"), await echo("admin")];
  const [service, slice] = backedBy("app", web);
  service.spec.ports.push({ name: "admin", port: 9000, targetPort: "whatever" });
  slice.ports.push({ name: "admin", port: admin.port });
  const path = (value, port) => ({ path: value, pathType: "Prefix", backend: ingressBackend("app", port) });
  const rule = ingressRule(
    "app.test",
    path("/web", { name: "http" }),
    path("/by-name", { name: "admin" }),
    path("/by-number", { number: 9000 }),
  );
  await lintel.apply(ingress("ports", { rules: [rule] }), service, slice);
  await expectRouting(lintel, { "app.test/web": "web", "app.test/by-name": "admin", "app.test/by-number": "admin" });
});

test("the class comes from the field, else from the legacy annotation", async ({ lintel }) => {
  const classed = (name, ingressClassName, legacy) =>
    ingress(
      name,
      { ingressClassName, rules: [ingressRule(`${name}.test`, ingressPath("/", "app"))] },
      { annotations: { "kubernetes.io/ingress.class": legacy } },
    );
  await lintel.apply(
    classed("field", "lintel"),
    classed("legacy", undefined, "lintel"),
    classed("none"),
    await services("app"),
  );
  await lintel.apply(
    classed("other", "other"),
    classed("other-legacy", undefined, "other"),
    classed("both", "other", "lintel"),
  );
  await expectRouting(lintel, {
    "field.test/": "app",
    "legacy.test/": "app",
    "none.test/": "app",
    "other.test/": 404,
    "other-legacy.test/": 404,
    "both.test/": 404,
  });
});

test("no spelling of a path gets round its rule, and the backend gets the path that was matched", async ({
  lintel,
}) => {
  const rules = [to("public"), to("admin", prefix("/admin")), to("admin", exact("/café"))];
  await lintel.apply(route("app", { hostnames: ["app.test"], rules }), await services("public", "admin"));
  const forwarded = {
    "/x/../admin/users": "/admin/users",
    "/x/%2e%2E/admin": "/admin",
    "/./admin/.": "/admin/",
    "/../../admin": "/admin",
    "//admin//users": "//admin//users",
    "/%61dmin/a%2Fb?q=/../": "/%61dmin/a%2Fb?q=/../",
    "/caf%c3%a9": "/caf%c3%a9",
  };
  for (const [sent, url] of Object.entries(forwarded)) {
    expect((await lintel.request(`http://app.test${sent}`)).json).toMatchObject({ name: "admin", url });
  }
  expect((await lintel.request("http://app.test/admin/../x")).json).toMatchObject({ name: "public", url: "/x" });
});

test("weights split the traffic exactly, and a weight of 0 gets none", async ({ lintel }) => {
  const backendRefs = Object.entries({ old: 90, next: 10, off: 0 }).map(([name, weight]) => ({
    name,
    port: "http",
    weight,
  }));
  await lintel.apply(
    route("app", { hostnames: ["app.test"], rules: [{ backendRefs }] }),
    await services("old", "next", "off"),
  );
  expect(tally(await inTurn(100, () => lintel.servedBy("http://app.test/")))).toEqual({ old: 90, next: 10 });
});

test("a Route can keep to named listeners", async ({ lintel }) => {
  await lintel.apply(
    route("everywhere", { hostnames: ["app.test"], rules: [to("public")] }),
    route("inside", { hostnames: ["app.test"], listeners: ["internal"], rules: [to("private", prefix("/private"))] }),
    await services("public", "private"),
  );
  const port = lintel.ports.internal;
  expect(await lintel.servedBy("http://app.test/private", { port })).toBe("private");
  expect(await lintel.servedBy("http://app.test/", { port })).toBe("public");
  expect(await lintel.servedBy("http://app.test/private")).toBe("public");
});

test("a broken rule answers 500 in its own place, and its siblings serve on", async ({ lintel }) => {
  const rules = [
    to("app"),
    { ...to("app", prefix("/admin")), upstraem: {} },
    { backendRefs: [{ name: "app" }], ...prefix("/no-port") },
  ];
  await lintel.apply(route("app", { hostnames: ["app.test"], rules }), await services("app"));
  await expectRouting(lintel, { "app.test/": "app", "app.test/admin/x": 500, "app.test/no-port": 500 });
});
