import { expect } from "vitest";
import { apiFront } from "../support/api-front.ts";
import { echo } from "../support/backends.ts";
import { backedBy, ingress, ingressPath, ingressRule, route, site, to } from "../support/objects.ts";
import { testWithCluster } from "../support/shared-cluster.ts";
import { inTurn, until } from "../support/waiting.ts";

const test = testWithCluster();

const web = (name, ingressClassName = "lintel") =>
  ingress(name, { ingressClassName, rules: [ingressRule(`${name}.test`, ingressPath("/", "missing"))] });
const hasLed = (lintel) => lintel.logs.some(({ msg }) => msg === "became the leader");
const leaseOf = async (cluster) => (await cluster.get("leases", "lintel/lintel-leader")).spec;

test("all replicas serve, and only the leader writes", async ({ cluster }) => {
  const leader = await cluster.lintel(["--publish-address=192.0.2.1"]);
  const { identity } = await leader.logged("became the leader");
  const follower = await cluster.lintel(["--publish-address=192.0.2.2"]);
  const before = cluster.writes().length;
  await cluster.apply(
    backedBy("app", await echo("app")),
    route("app", { hostnames: ["app.test"], rules: [to("app")] }),
    web("web"),
  );
  for (const lintel of [leader, follower]) await expect.poll(() => lintel.servedBy("http://app.test/")).toBe("app");
  await expect
    .poll(() =>
      cluster
        .writes()
        .slice(before)
        .map(({ verb, resource }) => `${verb} ${resource}`)
        .sort(),
    )
    .toEqual(["create events", "patch ingresses", "patch routes"]);
  expect(await cluster.addresses("web")).toEqual([{ ip: "192.0.2.1" }]);
  expect([hasLed(follower), (await leaseOf(cluster)).holderIdentity]).toEqual([false, identity]);
});

test("a leader that shuts down releases the Lease, and its successor rewrites nothing", async ({ cluster }) => {
  await cluster.apply(site("app", await echo()), web("web"));
  const leader = await cluster.lintel(["--lease-duration=1h"]);
  await until(
    "the first review",
    async () => (await cluster.events("web")).length === 1 && (await cluster.conditions("app")),
  );
  await leader.stop();
  expect((await leaseOf(cluster)).holderIdentity).toBe("");

  const before = cluster.writes().length;
  await (await cluster.lintel()).logged("became the leader");
  await cluster.apply(route("later", { hostnames: ["later.test"], rules: [to("app")] }));
  await cluster.conditions("later");
  await expect
    .poll(() =>
      cluster
        .writes()
        .slice(before)
        .map(({ name }) => name),
    )
    .toEqual(["later"]);
});

test("a leader that is cut off steps down, and another takes over", async ({ cluster }) => {
  const front = await apiFront(cluster);
  const leader = await cluster.lintel(["--lease-duration=4s"], { server: front.server });
  await leader.logged("became the leader");
  const follower = await cluster.lintel(["--lease-duration=4s"]);
  front.intercept = () => true;
  const [down, up] = [await leader.logged("no longer the leader"), await follower.logged("became the leader")];
  expect(down.time < up.time).toBe(true);
  await cluster.apply(site("app", await echo()));
  expect((await cluster.conditions("app")).Accepted.status).toBe("True");
});

test("writes keep to the rate, and never touch another class's objects", async ({ cluster }) => {
  const foreignStatus = { loadBalancer: { ingress: [{ ip: "192.0.2.99" }] } };
  await cluster.apply(web("foreign", "other"), route("foreign", { ingressClassName: "other", rules: [to("missing")] }));
  await cluster.call("PATCH", "/apis/networking.k8s.io/v1/namespaces/default/ingresses/foreign/status", {
    status: foreignStatus,
  });
  await inTurn(11, (index) =>
    cluster.create(route(`r${index}`, { hostnames: [`r${index}.test`], rules: [to("missing")] })),
  );
  const before = cluster.writes().length;
  await cluster.lintel(["--write-rate=5"]);
  await until("eleven writes", () => cluster.writes().length >= before + 11);
  const writes = cluster.writes().slice(before);
  expect(writes.at(-1).at - writes[0].at).toBeGreaterThan(1700);
  expect(writes.filter(({ name }) => !/^r\d+$/.test(name))).toEqual([]);
  expect((await cluster.get("ingresses", "foreign")).status).toEqual(foreignStatus);
});
