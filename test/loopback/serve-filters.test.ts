import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { brotliDecompressSync, createGunzip, gunzipSync, zstdDecompressSync } from "node:zlib";
import { expect } from "vitest";
import { backend, deadEndpoint, echo, tcpBackend } from "../support/backends.ts";
import { listenTo } from "../support/clients.ts";
import { serveExample } from "../support/examples.ts";
import { backedBy, site } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";
import { inTurn, until } from "../support/waiting.ts";

const test = testWithLintel();

const TEXT = randomBytes(1_500_000).toString("hex");
const serving = (headers, body = TEXT) =>
  backend((_, response) =>
    response.writeHead(200, { "Content-Type": "text/html", ETag: '"v1"', ...headers }).end(body),
  );

async function openStream(lintel, type, headers = {}) {
  let source;
  await serveExample(
    lintel,
    "serve",
    await backend((_, response) => {
      source = response.writeHead(200, { "Content-Type": type });
      source.flushHeaders();
    }),
  );
  const head = await lintel.open("http://serve.localhost/", { headers }).head;
  return { source, ...head };
}

test.for([
  ["gzip", "gzip", gunzipSync],
  ["gzip, br", "br", brotliDecompressSync],
  ["gzip, br, zstd", "zstd", zstdDecompressSync],
  ["zstd;q=0, br;q=0.5, *;q=0.8", "gzip", gunzipSync],
])("Accept-Encoding %s gets %s", async ([accepted, encoding, decode], { lintel }) => {
  const ask = await serveExample(lintel, "serve", await serving({ "Content-Length": TEXT.length }));
  for (const h2 of [false, true]) {
    const { headers, bytes } = await ask("/", { h2, headers: { "accept-encoding": accepted } });
    expect(headers).toMatchObject({ "content-encoding": encoding, vary: "Accept-Encoding", etag: 'W/"v1"' });
    expect([bytes.length < TEXT.length, decode(bytes).toString() === TEXT]).toEqual([true, true]);
  }
});

test.for([
  { "Content-Type": "image/png" },
  { "Content-Type": "text/event-stream" },
  { "Content-Encoding": "custom" },
  { "Cache-Control": "no-transform" },
  { "Content-Length": 5 },
])("a response with %j is left alone", async (headers, { lintel }) => {
  const ask = await serveExample(lintel, "serve", await serving(headers, "hello"));
  expect(await ask("/", { headers: { "Accept-Encoding": "gzip" } })).toMatchObject({
    text: "hello",
    headers: { etag: '"v1"' },
  });
});

test("a page that is written bit by bit is compressed bit by bit", async ({ lintel }) => {
  const { source, stream } = await openStream(lintel, "text/html", { "Accept-Encoding": "gzip" });
  const heard = listenTo(stream.pipe(createGunzip()));
  source.write("<head>");
  await heard.until("<head>");
  source.end("<body>");
  expect(await heard.closed).toBe("<head><body>");
});

test("keep-alive comments come between events, never inside one", async ({ lintel }) => {
  const { source, stream } = await openStream(lintel, "text/event-stream");
  const heard = listenTo(stream);
  await heard.until(": keep-alive\n\n");
  source.write("data: first half\r\n");
  await sleep(400);
  source.write("data: second half\r\n\r\n");
  await heard.until("data: first half\r\ndata: second half\r\n\r\n: keep-alive\n\n");
  expect(heard.ended).toBe(false);
});

test("an error page replaces the backend's errors and the proxy's, and nothing else", async ({ lintel }) => {
  const ask = await serveExample(
    lintel,
    "serve",
    await backend(({ url }, response) => response.writeHead(Number(url.slice(1)), { "Retry-After": "5" }).end("raw")),
  );
  expect(await ask("/503")).toMatchObject({
    status: 503,
    text: "<h1>Sorry: 503</h1>",
    headers: { "content-type": "text/html", "retry-after": "5" },
  });
  expect([(await ask("/404")).text, (await ask("/403")).text]).toEqual(["<h1>Sorry: 404</h1>", "raw"]);
  await serveExample(lintel, "serve", await deadEndpoint());
  expect((await ask("/")).text).toBe("<h1>Sorry: 502</h1>");
});

test("a mirror gets a copy, and one that hangs or is gone costs the client nothing", async ({ lintel }) => {
  const [app, copies] = [await echo("app"), await echo("next")];
  const order = async (mirror, body) =>
    (await (await serveExample(lintel, "serve", app, mirror))("/orders?a", { method: "POST", body })).json.body.length;
  expect(await order(copies, "an order")).toBe(8);
  await expect.poll(() => copies.requests).toMatchObject([{ method: "POST", url: "/orders?a", body: "an order" }]);
  for (const mirror of [await tcpBackend((socket) => socket.pause()), await deadEndpoint()])
    expect(await order(mirror, "x".repeat(20_000_000))).toBe(20_000_000);
});

test("a mirror gets about its share", async ({ lintel }) => {
  const copies = await echo();
  await lintel.apply(
    site("app", await echo(), { filters: [{ mirror: { backendRef: { name: "next", port: 80 }, percent: 25 } }] }),
    backedBy("next", copies),
  );
  await inTurn(200, () => lintel.request("http://app.test/"));
  await until("the copies", () => copies.requests.length > 15);
  expect(copies.requests.length).toBeLessThan(90);
});
