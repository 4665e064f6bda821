import { connect } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { echo } from "../support/backends.ts";
import { signed } from "../support/certificates.ts";
import { listenTo } from "../support/clients.ts";
import { launch, scratchDirectory } from "../support/lintel.ts";
import {
  backedBy,
  configMap,
  externalService,
  ingress,
  ingressPath,
  ingressRule,
  prefix,
  route,
  secret,
  service,
  site,
  tlsSecret,
  to,
} from "../support/objects.ts";
import { testWithCluster } from "../support/shared-cluster.ts";
import { until } from "../support/waiting.ts";

const test = testWithCluster();

const tenant = async (namespace) => backedBy(`${namespace}/app`, await echo(namespace));
const claim = (namespace, hostnames, more = {}) =>
  route(`${namespace}/claim`, { hostnames, rules: [to("app")], ...more });

test("a host stays with its first namespace until that shares it", async ({ cluster }) => {
  const lintel = await cluster.lintel();
  await cluster.apply(await tenant("owner"), claim("owner", ["shop.test"]), await tenant("guest"));
  await cluster.conditions("owner/claim");
  await cluster.apply(claim("guest", ["shop.test"], { rules: [to("app", prefix("/login"))] }));
  expect((await cluster.conditions("guest/claim")).Accepted).toMatchObject({
    status: "False",
    reason: "HostTaken",
    message: expect.stringContaining("belongs to namespace owner"),
  });
  expect(await lintel.servedBy("http://shop.test/login")).toBe("owner");

  await cluster.apply(claim("owner", ["shop.test"], { shareWith: ["guest"] }));
  await expect.poll(() => lintel.servedBy("http://shop.test/login")).toBe("guest");
  await expect.poll(async () => (await cluster.conditions("guest/claim")).Accepted.status).toBe("True");
});

test("an older object cannot be edited to take a host, even across a restart", async ({ cluster }) => {
  const lintel = await cluster.lintel();
  await cluster.apply(await tenant("elder"), claim("elder", ["elder.test"]), await tenant("owner"));
  await sleep(1100); // creation times count whole seconds
  await cluster.apply(claim("owner", ["shop.test", "www.brand.test", "*.apps.test"]));
  await cluster.conditions("owner/claim");
  await cluster.apply(claim("elder", ["elder.test", "shop.test", "*.brand.test", "x.apps.test"]));
  expect(
    (await cluster.conditions("elder/claim")).PartiallyInvalid.message.match(/belongs to namespace owner/g),
  ).toHaveLength(2);

  const owners = (replica) =>
    Promise.all(
      ["shop.test", "www.brand.test", "x.apps.test", "new.brand.test"].map((host) =>
        replica.servedBy(`http://${host}/`),
      ),
    );
  expect(await owners(lintel)).toEqual(["owner", "owner", "owner", "elder"]);
  await until("the ledger", () => cluster.get("configmaps", "lintel/lintel-leader-hosts"));
  await lintel.stop();
  const restarted = await cluster.lintel();
  expect(await owners(restarted)).toEqual(["owner", "owner", "owner", "elder"]);

  await cluster.kubectl(["delete", "route", "-n", "owner", "claim"]);
  await expect.poll(() => owners(restarted)).toEqual(["elder", "elder", "elder", "elder"]);
  await expect
    .poll(async () => (await cluster.get("configmaps", "lintel/lintel-leader-hosts")).data)
    .toEqual({ "tenures.v1.json": "{}" });
});

test("a backend in another namespace needs that namespace's consent", async ({ cluster }) => {
  await cluster.apply(
    await tenant("db"),
    claim("shop", ["shop.test"], { rules: [{ backendRefs: [{ name: "app", namespace: "db", port: 80 }] }] }),
  );
  const lintel = await cluster.lintel();
  expect(await lintel.servedBy("http://shop.test/")).toBe(503);
  expect((await cluster.conditions("shop/claim")).ResolvedRefs.reason).toBe("RefNotPermitted");
  await cluster.apply(service("db/app", {}, { annotations: { "lintel.dev/allow-from": "billing, shop" } }));
  await expect.poll(() => lintel.servedBy("http://shop.test/")).toBe("db");
});

test("a name that resolves to loopback is not called unless the operator allows it", async ({ cluster }) => {
  const local = await echo("local", { address: "127.0.0.1" });
  await cluster.apply(
    externalService("near", "localhost"),
    route("near", { hostnames: ["near.test"], rules: [{ backendRefs: [{ name: "near", port: local.port }] }] }),
  );
  const guarded = await cluster.lintel(["--allow-external-name"]);
  expect([await guarded.servedBy("http://near.test/"), local.connections()]).toEqual([503, 0]);
  expect((await cluster.conditions("near")).ResolvedRefs.message).toContain("--allow-local-backends");
  const open = await cluster.lintel(["--allow-external-name", "--allow-local-backends"]);
  expect(await open.servedBy("http://near.test/")).toBe("local");
});

test("with namespaced RBAC, only the named namespaces and labels are served", async ({ cluster }) => {
  const web = (namespace, name, labels) =>
    ingress(
      `${namespace}/${name}`,
      { ingressClassName: "lintel", rules: [ingressRule(`${name}.test`, ingressPath("/", "app"))] },
      { labels },
    );
  const edge = { tier: "edge" };
  await cluster.apply(
    await Promise.all(["a", "b", "c"].map(tenant)),
    web("a", "in-a", edge),
    web("b", "in-b", edge),
    web("c", "in-c", edge),
    web("a", "unlabelled"),
  );
  await cluster.installRbac("lintel-scoped", { watchNamespace: ["a", "b"] }, { readIngressClasses: false });
  const lintel = await cluster.lintel(["--watch-namespace=a,b", "--selector=tier=edge"], { account: "lintel-scoped" });
  const outcomes = await Promise.all(
    ["in-a", "in-b", "in-c", "unlabelled"].map((name) => lintel.servedBy(`http://${name}.test/`)),
  );
  expect(outcomes).toEqual(["a", "b", 404, 404]);
  await expect.poll(() => cluster.addresses("a/in-a")).toHaveLength(1);
  await cluster.kubectl(["label", "ingress", "-n", "a", "in-a", "tier-"]);
  await expect.poll(() => cluster.addresses("a/in-a")).toEqual([]);
  expect(lintel.logs.filter(({ level }) => level === "error")).toEqual([]);
});

test("only Secrets that something names are fetched, and only the named keys reach the data plane", async ({
  cluster,
}) => {
  const [used, unused] = [await signed("app.test"), await signed("app.test")];
  const withExtra = tlsSecret("used", used);
  withExtra.stringData.password = "hunter2";
  await cluster.apply(
    site("app", await echo(), {}, { tls: { secretName: "used" } }),
    withExtra,
    tlsSecret("unused", unused),
    tlsSecret("other/used", unused),
    configMap("unused", {}),
  );
  const before = cluster.audit().length;
  const socket = join(scratchDirectory(), "table.sock");
  const controller = launch([
    "controller",
    "--socket",
    socket,
    "--kubeconfig",
    cluster.kubeconfig({ token: await cluster.token() }, { namespace: "lintel" }),
  ]);
  await controller.logged("the table is complete");
  const table = listenTo(connect(socket));
  await table.until(/\n$/);
  const keyLine = ({ key }) => key.split("\n")[2];
  expect([keyLine(used), keyLine(unused), "hunter2"].map((text) => table.text.includes(text))).toEqual([
    true,
    false,
    false,
  ]);

  await cluster.apply(secret("bystander", { a: "b" }), route("app", { hostnames: ["app.test"], rules: [to("app")] }));
  await table.until(/"secrets":\[\["default\/used#[^"]+",null\]\]/);
  const fetched = cluster
    .audit()
    .slice(before)
    .filter(({ verb, resource }) => verb === "get" && ["secrets", "configmaps"].includes(resource));
  expect(fetched.map(({ namespace, name }) => `${namespace}/${name}`)).toEqual(["default/used"]);
});
