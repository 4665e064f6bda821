import { createSocket } from "node:dgram";
import { once } from "node:events";
import { decode, encode } from "dns-packet";
import { expect } from "vitest";
import { backend, echo } from "../support/backends.ts";
import { defer } from "../support/cleanup.ts";
import { listenTo } from "../support/clients.ts";
import { startLintel } from "../support/lintel.ts";
import { externalService, route, site, slice } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";
import { inTurn, tally, times, until } from "../support/waiting.ts";

const test = testWithLintel();

const URL = "http://app.test/";
const pods = (...names) => Promise.all(names.map((name) => echo(name)));
const balanced = (loadBalancer) => ({ upstream: { loadBalancer } });
const spread = async (lintel, count, options = {}) => tally(await inTurn(count, () => lintel.servedBy(URL, options)));

test("round robin takes the ready endpoints in turn", async ({ lintel }) => {
  const [a, b, c, unready] = await pods("a", "b", "c", "unready");
  await lintel.apply(site("app", [a, b, c, { ...unready, conditions: { ready: false } }]));
  expect(await spread(lintel, 30)).toEqual({ a: 10, b: 10, c: 10 });
});

test("random reaches every endpoint, in no fixed order", async ({ lintel }) => {
  await lintel.apply(site("app", await pods("a", "b"), balanced({ strategy: "Random" })));
  expect((await inTurn(80, () => lintel.servedBy(URL))).join("")).toMatch(/aa.*bb|bb.*aa/);
});

test("least request avoids an endpoint that is busy", async ({ lintel }) => {
  let held = 0;
  const busy = await backend(() => held++);
  await lintel.apply(site("app", busy, balanced({ strategy: "LeastRequest" })));
  lintel.open(URL);
  await until("a request to be held", () => held === 1);
  await lintel.apply(slice("app", await echo("free"), 1));
  expect(await spread(lintel, 20)).toEqual({ free: 20 });
});

test.for([
  ["client address", {}, (key) => ({ localAddress: `127.0.1.${key + 1}` })],
  ["header", { header: "X-User" }, (key) => ({ headers: { "x-user": `user-${key}` } })],
  ["cookie", { cookie: "cart" }, (key) => ({ headers: { cookie: `other=1; cart=${key}` } })],
])(
  "a consistent hash by %s spreads keys, and moves only those of an endpoint that leaves",
  async ([, by, keyed], { lintel }) => {
    await lintel.apply(site("app", await pods("a", "b", "c"), balanced({ strategy: "ConsistentHash", ...by })));
    const placement = () => inTurn(60, (key) => lintel.servedBy(URL, keyed(key)));
    const before = await placement();
    expect(new Set(before).size).toBe(3);
    await lintel.delete("EndpointSlice app-2");
    expect(await placement()).toEqual(before.map((name) => (name === "c" ? expect.stringMatching(/^[ab]$/) : name)));
  },
);

test("an affinity cookie has every attribute, hides the address, and works on another replica", async ({ lintel }) => {
  const cookie = {
    name: "pod",
    path: "/",
    domain: "app.test",
    maxAge: "1h",
    expires: "1h",
    sameSite: "None",
    partitioned: true,
  };
  const endpoints = await pods("a", "b", "c");
  const objects = site("app", endpoints, { upstream: { affinity: { cookie } } });
  const replica = await startLintel();
  await Promise.all([lintel.apply(objects), replica.apply(objects)]);

  const first = await lintel.request(URL);
  const [setCookie] = first.headers["set-cookie"];
  expect(setCookie).toMatch(
    /^pod=[\da-f]{20}; Path=\/; Domain=app\.test; Max-Age=3600; Expires=.* GMT; Secure; HttpOnly; SameSite=None; Partitioned$/,
  );
  const returning = { headers: { cookie: setCookie.split(";")[0] } };
  expect(await spread(replica, 6, returning)).toEqual({ [first.json.name]: 6 });
  expect((await lintel.request(URL, returning)).headers).not.toHaveProperty("set-cookie");

  endpoints.find(({ name }) => name === first.json.name).kill();
  const moved = await lintel.request(URL, returning);
  expect(moved.status).toBe(200);
  expect(moved.headers["set-cookie"][0]).not.toContain(returning.headers.cookie);
});

test("slow start gives a new endpoint little at first", async ({ lintel }) => {
  await lintel.apply(site("app", await echo("warm"), balanced({ slowStart: "1h" })));
  await lintel.apply(slice("app", await echo("cold"), 1));
  const { cold } = await spread(lintel, 300);
  expect(cold).toBeGreaterThan(5);
  expect(cold).toBeLessThan(70);
});

test("terminating endpoints serve only while none is ready", async ({ lintel }) => {
  const [ready, leaving, gone] = await pods("ready", "leaving", "gone");
  const terminating = (endpoint, serving) => ({
    ...endpoint,
    conditions: { ready: false, serving, terminating: true },
  });
  await lintel.apply(site("app", [ready, terminating(leaving, true), terminating(gone, false)]));
  expect(await spread(lintel, 4)).toEqual({ ready: 4 });
  await lintel.delete("EndpointSlice app-0");
  expect(await spread(lintel, 4)).toEqual({ leaving: 4 });
});

test.for(["HTTP", "H2C"])(
  "a removed %s endpoint finishes its requests, and then its connections close",
  async (protocol, { lintel }) => {
    let finish;
    const endpoint = await backend(
      (_, response) => {
        response.write("begun ");
        finish = () => response.end("finished");
      },
      { protocol },
    );
    await lintel.apply(site("app", endpoint, { upstream: { protocol } }));
    const heard = listenTo((await lintel.open(URL).head).stream);
    await lintel.delete("EndpointSlice app-0");
    finish();
    expect(await heard.closed).toBe("begun finished");
    await expect.poll(() => endpoint.sockets.size).toBe(0);
  },
);

test("the circuit breaker refuses at once while too many requests wait, and recovers", async ({ lintel }) => {
  const waiting = [];
  const endpoint = await backend((_, response) => waiting.push(response));
  await lintel.apply(site("app", endpoint, { upstream: { circuitBreaker: { maxPendingRequests: 3 } } }));
  for (const round of [1, 2]) {
    const admitted = times(3, () => lintel.servedBy(URL));
    await until(`round ${round} to wait`, () => waiting.length === 3);
    expect(await lintel.request(URL)).toMatchObject({ status: 503, reason: "circuit-open" });
    for (const response of waiting.splice(0)) response.end();
    expect(await admitted).toEqual([200, 200, 200]);
  }
});

const external = (port) => [
  route("app", { hostnames: ["app.test"], rules: [{ backendRefs: [{ name: "far", port }] }] }),
  externalService("far", "far.test."),
];

test("an ExternalName Service is refused until the operator opts in", async ({ lintel }) => {
  await lintel.apply(external(80));
  expect(await lintel.servedBy(URL)).toBe(503);
  await lintel.logged("--allow-external-name");
});

test("an ExternalName is resolved again when its TTL runs out, and keeps its addresses while DNS fails", async () => {
  const first = await echo("first", { address: "127.0.0.4" });
  await echo("second", { address: "127.0.0.5", port: first.port });
  let [address, questions] = ["127.0.0.4", 0];
  const dns = createSocket("udp4").on("message", (message, peer) => {
    const query = decode(message);
    const answers = address ? [{ type: "A", name: "far.test", ttl: 1, data: address }] : [];
    questions++;
    dns.send(
      encode({ ...query, type: "response", flags: address ? 0 : 2, answers, additionals: [] }),
      peer.port,
      peer.address,
    );
  });
  await once(dns.bind(0, "127.0.0.1"), "listening");
  defer(() => dns.close());

  const lintel = await startLintel(["--allow-external-name", `--dns-server=127.0.0.1:${dns.address().port}`]);
  await lintel.apply(external(first.port));
  await expect.poll(() => lintel.servedBy(URL)).toBe("first");
  address = "127.0.0.5";
  await expect.poll(() => lintel.servedBy(URL)).toBe("second");
  [address, questions] = [undefined, 0];
  await until("DNS to fail", () => questions > 0);
  expect(await spread(lintel, 20)).toEqual({ second: 20 });
});
