import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { apiFront } from "../support/api-front.ts";
import { echo } from "../support/backends.ts";
import { signed } from "../support/certificates.ts";
import { backedBy, ingress, ingressPath, ingressRule, route, tlsSecret, to } from "../support/objects.ts";
import { startPebble } from "../support/pebble.ts";
import { testWithCluster } from "../support/shared-cluster.ts";
import { until } from "../support/waiting.ts";

const test = testWithCluster();

const HOST = "shop.acme.test";
const ordering = (name, host = HOST, more = {}) =>
  route(name, { hostnames: [host], tls: { acme: true }, rules: [to("app")], ...more });
const trusted = (lintel, { root }, host = HOST) =>
  until(`a trusted certificate for ${host}`, () => lintel.request(`https://${host}/`, { ca: root }), 60_000);

async function setUp(cluster, ...flags) {
  const pebble = await startPebble();
  await cluster.installRbac("lintel", { acmeEmail: "ops@acme.test", acmeAgreeTos: true });
  await cluster.apply(backedBy("app", await echo("app")));
  const replica = (options = {}) => cluster.lintel([...pebble.flags, "--lease-duration=6s", ...flags], options);
  const leader = await replica();
  await leader.logged("became the leader");
  pebble.gate.target = leader;
  return { pebble, leader, replica };
}

test.for(["http-01", "tls-alpn-01"])(
  "with two replicas there is one order, and the CA is not asked for %s until the slower can answer",
  async (challenge, { cluster }) => {
    const { pebble, leader, replica } = await setUp(cluster, `--acme-challenge=${challenge}`);
    const front = await apiFront(cluster);
    const follower = await replica({ server: front.server });
    pebble.gate.target = follower;
    const { promise: delay, resolve: release } = Promise.withResolvers();
    front.intercept = ({ resource }) => resource === "shop-tls" && delay;

    await cluster.apply(ordering("shop"));
    await until("the challenge to be saved", async () =>
      JSON.stringify((await cluster.get("secrets", "shop-tls")).metadata).includes(challenge),
    );
    await sleep(1500);
    expect([pebble.gate.validations, (await cluster.conditions("shop")).CertificateReady.reason]).toEqual([
      0,
      "Issuing",
    ]);
    release(false);
    for (const lintel of [leader, follower]) expect((await trusted(lintel, pebble)).status).toBe(200);
    await expect.poll(async () => (await cluster.conditions("shop")).CertificateReady.status).toBe("True");
    expect((await cluster.get("secrets", "shop-tls")).type).toBe("kubernetes.io/tls");

    await Promise.all([leader.stop(), follower.stop()]);
    const restarted = await replica();
    await restarted.logged("became the leader");
    await trusted(restarted, pebble);
    await sleep(1000);
    expect(pebble.orders()).toBe(1);
  },
);

test("a leader that is killed in the middle of an order leaves it to its successor", async ({ cluster }) => {
  const { pebble, leader, replica } = await setUp(cluster);
  const follower = await replica();
  const family = await leader.processes("");
  pebble.gate.target = follower;
  pebble.gate.hold = async () => {
    for (const { pid } of family.splice(0)) process.kill(pid, "SIGKILL");
  };
  await cluster.apply(ordering("shop"));
  await trusted(follower, pebble);
  expect([family.length, pebble.orders(), pebble.issued()]).toEqual([0, 1, 1]);

  // The dead replica's Lease must not hold up the next order for good.
  await cluster.apply(ordering("next", "next.acme.test"));
  await trusted(follower, pebble, "next.acme.test");
});

test("the CA's reason is in CertificateReady and in an Event, while the old certificate serves on", async ({
  cluster,
}) => {
  const { pebble, leader } = await setUp(cluster);
  await cluster.apply(ordering("shop"));
  await trusted(leader, pebble);
  await cluster.apply(ordering("shop", HOST, { hostnames: [HOST, "blocked.acme.test"] }));
  const failure = { reason: "IssuanceFailed", message: expect.stringContaining("rejectedIdentifier") };
  await expect
    .poll(async () => (await cluster.conditions("shop")).CertificateReady)
    .toMatchObject({ status: "False", ...failure });
  await expect.poll(() => cluster.events("shop")).toMatchObject([failure]);
  expect((await leader.request(`https://${HOST}/`, { ca: pebble.root })).status).toBe(200);

  await cluster.apply(ordering("shop"));
  await expect.poll(async () => (await cluster.conditions("shop")).CertificateReady.status).toBe("True");
  expect(pebble.issued()).toBe(1);
});

test("cert-manager's Secrets and solvers are left to work, and only a host's owner orders", async ({ cluster }) => {
  const { pebble, leader } = await setUp(cluster);
  const solverPath = "/.well-known/acme-challenge/their-token";
  await cluster.apply(
    tlsSecret("theirs-tls", await signed("wrong.test")),
    ordering("theirs", "theirs.acme.test", { shareWith: ["guest"] }),
    ingress("cm-acme-http-solver", {
      ingressClassName: "lintel",
      rules: [ingressRule("theirs.acme.test", ingressPath(solverPath, "solver", "Exact"))],
    }),
    backedBy("solver", await echo("solver")),
  );
  const { resourceVersion } = (await cluster.get("secrets", "theirs-tls")).metadata;
  await cluster.conditions("theirs");
  await cluster.apply(
    ordering("guest/shared", "theirs.acme.test"),
    ordering("stranger/taken", "theirs.acme.test"),
    ordering("shop"),
  );
  await trusted(leader, pebble);

  expect(await leader.servedBy(`http://theirs.acme.test${solverPath}`)).toBe("solver");
  expect((await cluster.conditions("theirs")).CertificateReady.message).toContain(
    "was not made by Lintel, which never overwrites it",
  );
  expect((await cluster.conditions("guest/shared")).CertificateReady.message).toContain(
    "it belongs to namespace default",
  );
  expect([pebble.orders(), (await cluster.get("secrets", "theirs-tls")).metadata.resourceVersion]).toEqual([
    1,
    resourceVersion,
  ]);
});
