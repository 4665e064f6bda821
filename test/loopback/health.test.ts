import { expect } from "vitest";
import { backend, deadEndpoint, echo, tcpBackend } from "../support/backends.ts";
import { grpcBackend, grpcClient } from "../support/grpc.ts";
import { backedBy, prefix, route, site, to } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";
import { inTurn, tally, until } from "../support/waiting.ts";

const test = testWithLintel("--workers=2");

const URL = "http://app.test/";
const QUICK = { interval: "100ms", unhealthyThreshold: 2, healthyThreshold: 2 };
const spread = async (lintel, count) => tally(await inTurn(count, async () => (await lintel.request(URL)).text));

async function checkable(name) {
  const state = { status: 200, probes: 0 };
  const endpoint = await backend(({ url }, response) => {
    if (url !== "/healthz") return response.end(name);
    state.probes++;
    response.writeHead(state.status).end();
  });
  return Object.assign(state, endpoint);
}

test("an HTTP check takes an endpoint out for every worker, through table changes, and brings it back", async ({
  lintel,
}) => {
  const [a, b] = [await checkable("a"), await checkable("b")];
  const upstream = { healthCheck: { path: "/healthz", ...QUICK } };
  await lintel.apply(site("app", [a, b], { upstream }));
  b.status = 500;
  expect(await lintel.logged("is unhealthy")).toMatchObject({ endpoint: `127.0.0.1:${b.port}`, problem: "status 500" });
  expect(await spread(lintel, 8)).toEqual({ a: 8 });

  await lintel.apply(site("app", [a, b], { name: "renamed", upstream }));
  const [worker] = await lintel.processes("lintel worker");
  process.kill(worker.pid, "SIGKILL");
  await lintel.logged("a worker died");
  await expect.poll(() => lintel.metric("lintel_workers")).toBe(2);
  expect(await spread(lintel, 8)).toEqual({ a: 8 });

  a.status = 500;
  await expect.poll(async () => (await lintel.request(URL)).reason).toBe("unhealthy");
  b.status = 200;
  await lintel.logged("is healthy again");
  expect(await spread(lintel, 8)).toEqual({ b: 8 });
});

test("an endpoint is probed once per definition, however many rules and workers share it, and not after", async ({
  lintel,
}) => {
  const [shared, alone] = [await checkable("shared"), await checkable("alone")];
  const checked = (service, more = {}) =>
    to(service, { upstream: { healthCheck: { path: "/healthz", interval: "100ms", ...more } } });
  await lintel.apply(
    route("many", {
      hostnames: ["a.test", "b.test"],
      rules: [checked("shared"), { ...checked("twin", { type: "HTTP" }), ...prefix("/x") }],
    }),
    route("one", { hostnames: ["c.test"], rules: [checked("alone")] }),
    [backedBy("shared", shared), backedBy("twin", shared), backedBy("alone", alone)],
  );
  await until("ten probes", () => alone.probes >= 10);
  expect(Math.abs(shared.probes - alone.probes)).toBeLessThan(4);

  await lintel.delete("Route many");
  const [stoppedAt, goal] = [shared.probes, alone.probes + 5];
  await until("five more", () => alone.probes >= goal);
  expect(shared.probes - stoppedAt).toBeLessThan(2);
});

test("a check that gets no answer fails", async ({ lintel }) => {
  await lintel.apply(
    site("app", await backend(() => {}), { upstream: { healthCheck: { ...QUICK, timeout: "50ms" } } }),
  );
  expect((await lintel.logged("is unhealthy")).problem).toBe("no answer within 50 ms");
});

test("a TCP check may use another port", async ({ lintel }) => {
  const checked = await tcpBackend((socket) => socket.end());
  await lintel.apply(
    site("app", await echo("app"), { upstream: { healthCheck: { type: "TCP", port: checked.port, ...QUICK } } }),
  );
  await until("three probes", () => checked.connections() >= 3);
  expect(await lintel.servedBy(URL)).toBe("app");
  checked.kill();
  await expect.poll(() => lintel.servedBy(URL)).toBe(503);
});

test("a gRPC check follows the named service's status", async ({ lintel }) => {
  const [SERVING, NOT_SERVING] = ["\x08\x01", "\x08\x02"];
  const asked = [];
  let status = SERVING;
  const check = ({ request }, reply) => asked.push(request) && reply(null, status);
  const endpoint = await grpcBackend({ check, unary: (_, reply) => reply(null, "answer") });
  await lintel.apply(
    site("app", endpoint, { upstream: { protocol: "H2C", healthCheck: { type: "GRPC", service: "shop", ...QUICK } } }),
  );
  await until("three probes", () => asked.length >= 3);
  expect(asked[0]).toBe("\n\x04shop");
  const client = grpcClient(lintel.ports.http, "app.test");
  expect(await client.call("x")).toBe("answer");
  status = NOT_SERVING;
  expect((await lintel.logged("is unhealthy")).problem).toBe("not serving");
  await expect.poll(() => client.call("x").catch(String)).toContain("fails its health check");
});

test("without any settings, a failing endpoint is ejected", async ({ lintel }) => {
  const broken = await tcpBackend((socket) => socket.once("data", () => socket.destroy()));
  await lintel.apply(site("app", [broken, await checkable("good")]));
  expect(await spread(lintel, 40)).toEqual({ good: 40 });
  // Three failures for each of the two workers.
  expect(broken.connections()).toBe(6);
  expect(await lintel.metric("lintel_ejections_total", 'backend="default/app:80"')).toBe(2);
});

test("an ejected endpoint comes back after its time", async ({ lintel }) => {
  const flaky = await deadEndpoint();
  await lintel.apply(site("app", [flaky, await echo("steady")], { upstream: { ejection: { duration: "200ms" } } }));
  await spread(lintel, 16);
  await lintel.logged("endpoint ejected");
  await echo("revived", flaky);
  await expect.poll(() => lintel.servedBy(URL)).toBe("revived");
});

test("ejection never empties a pool", async ({ lintel }) => {
  const endpoints = [await deadEndpoint(), await deadEndpoint()];
  await lintel.apply(site("app", endpoints, { upstream: { ejection: { duration: "1h", maxPercent: 100 } } }));
  const before = (await lintel.metric("lintel_ejections_total")) ?? 0;
  expect(tally(await inTurn(20, () => lintel.servedBy(URL)))).toEqual({ 502: 20 });
  expect(await lintel.metric("lintel_ejections_total")).toBe(before + 2);
  await Promise.all(endpoints.map((endpoint) => echo("revived", endpoint)));
  expect(await lintel.servedBy(URL)).toBe("revived");
});
