import { expect } from "vitest";
import { echo } from "../support/backends.ts";
import { PUBLISHED_ADDRESS } from "../support/cluster.ts";
import { cli } from "../support/lintel.ts";
import { nginxIngress } from "../support/nginx-objects.ts";
import { backedBy, configMap, secret } from "../support/objects.ts";
import { testWithCluster } from "../support/shared-cluster.ts";

const test = testWithCluster();
const FLAGS = ["--nginx-class=nginx", "--nginx-configmap=nginx/config"];
const on = (name, annotations) => nginxIngress(name, annotations, { host: `${name}.test` });

test("what is not supported is an Event, and the ConfigMap is followed", async ({ cluster }) => {
  const users = secret("other/users", { auth: "ada:{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g=" });
  const objects = [
    on("old", { "proxy-http-version": "1.0" }),
    on("waf", { "enable-modsecurity": true }),
    on("far", { "auth-type": "basic", "auth-secret": "other/users" }),
  ];
  await cluster.apply(
    objects,
    users,
    configMap("nginx/config", { "use-geoip": "true" }),
    backedBy("app", await echo("app")),
  );
  const lintel = await cluster.lintel(FLAGS);
  const said = async (reference) => (await cluster.events(reference)).map(({ message }) => message).join();
  await expect.poll(() => said("old")).toContain("proxy-http-version");
  await expect.poll(() => said("waf")).toContain("lintel.dev/waive");
  await expect.poll(() => said("far")).toContain("allow-cross-namespace-resources");
  await expect.poll(() => said("nginx/config")).toContain("data.use-geoip: is not supported");
  expect(await Promise.all(["old", "waf", "far"].map((name) => lintel.servedBy(`http://${name}.test/`)))).toEqual([
    "app",
    500,
    500,
  ]);
  expect(await cluster.addresses("old")).toEqual([{ ip: PUBLISHED_ADDRESS }]);

  await cluster.apply(configMap("nginx/config", { "allow-cross-namespace-resources": "true" }));
  await expect.poll(() => lintel.servedBy("http://far.test/")).toBe(401);
});

test("side by side, Lintel serves the class and leaves its addresses to ingress-nginx", async ({ cluster }) => {
  await cluster.apply(on("web", { "enable-rewrite-log": true }), backedBy("app", await echo("app")));
  const lintel = await cluster.lintel(["--nginx-class=nginx", "--nginx-side-by-side"]);
  expect(await lintel.servedBy("http://web.test/")).toBe("app");
  // An Ingress's Events are written after its address would be.
  await expect.poll(() => cluster.events("web")).toHaveLength(1);
  expect(await cluster.addresses("web")).toEqual([]);
});

test("lintel migrate nginx reads a cluster and writes nothing", async ({ cluster }) => {
  await cluster.apply(on("plain", {}), on("waf", { "enable-modsecurity": true }), configMap("nginx/config", {}));
  const writes = cluster.writes().length;
  const kubeconfig = cluster.kubeconfig({ token: await cluster.token() }, { namespace: "lintel" });
  const { code, stdout } = await cli(["migrate", "nginx", "--kubeconfig", kubeconfig, ...FLAGS]);
  expect([code, stdout.split("\n").at(-2)]).toEqual([1, "2 Ingresses: 1 same, 0 differs, 1 blocked"]);
  expect(cluster.writes()).toHaveLength(writes);
});
