import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { parse } from "yaml";
import { echo, webSocketEcho } from "../support/backends.ts";
import { ROOT } from "../support/lintel.ts";
import { service, slice } from "../support/objects.ts";
import { testWithCluster } from "../support/shared-cluster.ts";
import { tally, times } from "../support/waiting.ts";

const test = testWithCluster();
const URL = "http://preview.localhost/";
const SCALE = "/apis/apps/v1/namespaces/default/deployments/preview/scale";

async function setUp(cluster, changes) {
  const example = parse(readFileSync(join(ROOT, "examples/scale-from-zero.yaml"), "utf8"));
  Object.assign(example.spec.rules[0].upstream.scaleFromZero, changes);
  const labels = { app: "preview" };
  const spec = {
    replicas: 0,
    selector: { matchLabels: labels },
    template: { metadata: { labels }, spec: { containers: [{ name: "app", image: "app" }] } },
  };
  await cluster.apply(example, service("preview"), {
    apiVersion: "apps/v1",
    kind: "Deployment",
    metadata: { name: "preview" },
    spec,
  });
  await cluster.installRbac("scaling", { scaleFromZero: true });
  return {
    replicas: async () => (await cluster.call("GET", SCALE)).json.spec.replicas ?? 0,
    start: () => cluster.lintel(["--scale-from-zero", "--lease-duration=3s"], { account: "scaling-lintel" }),
  };
}

test("a request on any replica starts the Deployment, and it stops only when no replica has a stream open", async ({
  cluster,
}) => {
  const { replicas, start } = await setUp(cluster, { idleAfter: "2s" });
  const leader = await start();
  await leader.logged("became the leader");
  const follower = await start();
  expect(await replicas()).toBe(0);

  const opening = follower.webSocket(URL.replace("http", "ws"));
  await expect.poll(replicas).toBe(2);
  // There is no kubelet, so the test brings the pod up.
  await cluster.apply(slice("preview", await webSocketEcho()));
  const socket = await opening;
  // The leader has then seen it idle for twice the time.
  await sleep(5000);
  expect([await replicas(), await socket.roundTrip("still here")]).toEqual([2, "still here"]);

  socket.close();
  await expect.poll(replicas).toBe(0);
  await cluster.kubectl(["delete", "endpointslice", "preview-0"]);
  await expect.poll(() => leader.metric("lintel_endpoints")).toBe(0);
  const again = leader.servedBy(URL);
  await expect.poll(replicas).toBe(2);
  await cluster.apply(slice("preview", await echo("second life")));
  expect(await again).toBe("second life");
});

test("held requests are bounded in number and in time", async ({ cluster }) => {
  const lintel = await (await setUp(cluster, { maxHeld: 3, maxWait: "2s" })).start();
  expect(tally(await times(5, async () => (await lintel.request(URL)).reason))).toEqual({
    "start-timeout": 3,
    "too-many-held": 2,
  });
});

test("unless it is enabled, the chart grants no such right and the Route says so", async ({ cluster }) => {
  await setUp(cluster, {});
  const mayScale = async (account) =>
    (
      await cluster.tryKubectl([
        "auth",
        "can-i",
        "update",
        "deployments",
        "--subresource=scale",
        `--as=system:serviceaccount:lintel:${account}`,
      ])
    ).stdout.trim();
  expect([await mayScale("lintel"), await mayScale("scaling-lintel")]).toEqual(["no", "yes"]);
  const lintel = await cluster.lintel();
  expect((await lintel.request(URL)).reason).toBe("no-endpoints");
  expect((await cluster.conditions("preview")).ResolvedRefs.message).toContain("--scale-from-zero");
});
