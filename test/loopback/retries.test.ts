import { constants } from "node:http2";
import { expect } from "vitest";
import { backend, deadEndpoint, echo, rawBackend } from "../support/backends.ts";
import { site } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";
import { inTurn, tally, times } from "../support/waiting.ts";

const test = testWithLintel();

const URL = "http://app.test/";
const NO_EJECTION = { ejection: { maxPercent: 0 } };

/** Reads each request to its end, and then drops the connection. */
async function swallower() {
  const seen = [];
  const endpoint = await backend((request) =>
    request.resume().on("end", () => seen.push(request.method) && request.socket.destroy()),
  );
  return { ...endpoint, seen };
}

test.for(["HTTP", "H2C"])(
  "a POST whose %s connect fails goes to another endpoint, with all of a large body",
  async (protocol, { lintel }) => {
    await lintel.apply(
      site("app", [await deadEndpoint(), await echo("good", { protocol })], { upstream: { protocol, ...NO_EJECTION } }),
    );
    const body = "x".repeat(500_000);
    expect(await inTurn(4, async () => (await lintel.request(URL, { method: "POST", body })).json.body.length)).toEqual(
      new Array(4).fill(500_000),
    );
    expect(await lintel.metric("lintel_retries_total", 'route="app"')).toBeGreaterThan(0);
  },
);

test.for([
  ["GET", {}, true],
  ["PUT", { body: "small" }, true],
  ["POST", { body: "small", headers: { "Idempotency-Key": "7" } }, true],
  ["POST", { body: "small" }, false],
  ["PATCH", { body: "small" }, false],
  ["PUT", { body: "x".repeat(200_000) }, false],
])(
  "case %#: a %s that an endpoint may have acted on goes again only if that is safe",
  async ([method, options, replayed], { lintel }) => {
    const [lossy, good] = [await swallower(), await echo("good")];
    await lintel.apply(site("app", [lossy, good], { upstream: NO_EJECTION }));
    const outcomes = await inTurn(2, () => lintel.servedBy(URL, { method, ...options }));
    expect(lossy.seen.length).toBeGreaterThan(0);
    expect(tally(outcomes)).toEqual(replayed ? { good: 2 } : { good: 1, 502: 1 });
    expect(good.requests.map(({ body }) => body)).toEqual(new Array(replayed ? 2 : 1).fill(options.body ?? ""));
  },
);

test("the keep-alive race is retried on the only endpoint, but not for a POST", async ({ lintel }) => {
  const used = new WeakSet();
  const closesOnReuse = await rawBackend((socket) =>
    used.has(socket) ? socket.end() : used.add(socket) && socket.write("HTTP/1.1 204 No Content\r\n\r\n"),
  );
  await lintel.apply(site("app", closesOnReuse));
  expect(await inTurn(5, () => lintel.servedBy(URL))).toEqual([204, 204, 204, 204, 204]);
  expect(await lintel.servedBy(URL, { method: "POST" })).toBe(502);
});

test("a stream that HTTP/2 refuses goes again, whatever its method", async ({ lintel }) => {
  let streams = 0;
  const endpoint = await backend(
    (request, response) =>
      streams++ === 0 ? request.stream.close(constants.NGHTTP2_REFUSED_STREAM) : request.pipe(response),
    { protocol: "H2C" },
  );
  await lintel.apply(site("app", endpoint, { upstream: { protocol: "H2C" } }));
  expect((await lintel.request(URL, { method: "POST", body: "once" })).text).toBe("once");
});

test("more calls than an HTTP/2 endpoint takes on one connection get further connections", async ({ lintel }) => {
  const waiting = [];
  const release = () => waiting.length === 150 && waiting.map((response) => response.end());
  const endpoint = await backend((_, response) => waiting.push(response) && release(), { protocol: "H2C" });
  await lintel.apply(site("app", endpoint, { upstream: { protocol: "H2C" } }));
  expect(tally(await times(150, () => lintel.servedBy(URL)))).toEqual({ 200: 150 });
  expect(endpoint.connections()).toBe(2);
});

test("a timeout is retried only when the rule says so", async ({ lintel }) => {
  const endpoints = [await backend(() => {}), await echo("good")];
  const outcomesWith = async (retry) => {
    await lintel.apply(
      site("app", endpoints, { upstream: { retry, timeouts: { response: "300ms" }, ...NO_EJECTION } }),
    );
    return tally(await inTurn(2, () => lintel.servedBy(URL)));
  };
  expect(await outcomesWith({})).toEqual({ good: 1, 504: 1 });
  expect(await outcomesWith({ onTimeout: true })).toEqual({ good: 2 });
  expect(await outcomesWith({ onTimeout: true, attempts: 1 })).toEqual({ good: 1, 504: 1 });
});

test("the retry budget keeps a failing pool from getting three times its load", async ({ lintel }) => {
  const endpoints = await times(3, swallower);
  await lintel.apply(site("app", endpoints, { upstream: NO_EJECTION }));
  await times(10, () => inTurn(60, () => lintel.request(URL)));
  const attempts = endpoints.flatMap(({ seen }) => seen).length;
  expect(attempts).toBeGreaterThan(700);
  expect(attempts).toBeLessThan(1200);
});
