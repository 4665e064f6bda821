import { once } from "node:events";
import { constants } from "node:http2";
import { expect } from "vitest";
import { backend, echo } from "../support/backends.ts";
import { connectHttp2, exchangeBytes, handshake, listenTo, rawConnection } from "../support/clients.ts";
import { startLintel } from "../support/lintel.ts";
import { site } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";
import { times, until } from "../support/waiting.ts";

const test = testWithLintel(
  "--header-timeout=400ms",
  "--keep-alive-timeout=400ms",
  "--max-header-size=8Ki",
  "--max-streams=5",
);

const URL = "http://app.test/";
const PREFACE = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
const frame = (type, flags, stream, payload = "") =>
  String.fromCharCode(0, 0, payload.length, type, flags, 0, 0, stream >> 8, stream & 255) + payload;
// GET http://none.test/ in HPACK.
const GET = "\x82\x86\x84\x01\x09none.test";
const [HEADERS, RST_STREAM, SETTINGS] = [1, 3, 4];

test("a head just under the size limit passes, and one over it is refused", async ({ lintel }) => {
  await lintel.apply(site("app", await echo("app")));
  const sized = (size, h2) => lintel.request(URL, { h2, headers: { big: "x".repeat(size) } });
  for (const h2 of [false, true]) expect((await sized(7500, h2)).status).toBe(200);
  for (const size of [8300, 1_000_000])
    expect(await sized(size, false)).toMatchObject({ status: 431, reason: "headers-too-large" });
  expect(await sized(8300, true)).toMatchObject({ status: 431, reason: "headers-too-large" });
  // Far over the limit, the stream may be reset unread.
  expect(await sized(70_000, true).then(({ status }) => String(status), String)).toMatch(/^431$|ENHANCE_YOUR_CALM/);
});

test("a path may have 8 KiB", async () => {
  const lintel = await startLintel();
  const statuses = [8192, 8193, 60_000].map((length) => lintel.servedBy(URL + "x".repeat(length - 1)));
  expect(await Promise.all(statuses)).toEqual([404, 414, 414]);
});

test("a head that trickles gets 408", async ({ lintel }) => {
  const client = await rawConnection(lintel.ports.http);
  client.send("GET / HTTP/1.1\r\n");
  const trickle = setInterval(() => client.socket.writable && client.send("X: y\r\n"), 50);
  expect(await client.closed.finally(() => clearInterval(trickle))).toMatch(/^HTTP\/1.1 408/);
});

test.for([
  ["nothing", "http", ""],
  ["nothing", "https", ""],
  ["half a ClientHello", "https", "\x16\x03\x01\x02\x00\x01"],
  ["an HTTP/2 head without its end", "http", PREFACE + frame(SETTINGS, 0, 0) + frame(HEADERS, 0, 1, GET)],
])("a connection that sends %s to the %s port is closed", async ([, listener, bytes], { lintel }) => {
  expect(await exchangeBytes(lintel.ports[listener], bytes)).not.toContain("HTTP/1.1 2");
});

test("a connection that shakes hands and then says nothing is closed", async ({ lintel }) => {
  const heard = listenTo(await handshake(lintel.ports.https, "app.test"));
  expect(await heard.closed).toMatch(/^(HTTP\/1.1 408|$)/);
});

test("idle connections are closed, but not those that wait for a response", async ({ lintel }) => {
  await lintel.apply(site("app", await backend((_, response) => setTimeout(() => response.end("late"), 1700))));
  const session = connectHttp2("http", { port: lintel.ports.http });
  const closed = once(session, "close");
  const http1 = exchangeBytes(lintel.ports.http, "GET / HTTP/1.1\r\nHost: app.test\r\n\r\n");
  expect((await lintel.request(URL, { session })).text).toBe("late");
  expect(await http1).toMatch(/late$/);
  await closed;
});

test("HTTP/2 streams beyond the limit are refused", async ({ lintel }) => {
  let held = 0;
  await lintel.apply(site("app", await backend(() => held++)));
  // These leave before the client has read the limit.
  const session = connectHttp2("http", { port: lintel.ports.http });
  const calls = Array.from({ length: 6 }, () => lintel.open(URL, { session }));
  await expect(calls[5].head).rejects.toThrow("REFUSED_STREAM");
  await until("five to be held", () => held === 5);
  expect(session.remoteSettings.maxConcurrentStreams).toBe(5);
});

test("a flood of resets ends the connection", async () => {
  const lintel = await startLintel(["--access-log=off"]);
  const cancel = String.fromCharCode(0, 0, 0, constants.NGHTTP2_CANCEL);
  const flood = (count) =>
    Array.from(
      { length: count },
      (_, index) => frame(HEADERS, 5, 2 * index + 1, GET) + frame(RST_STREAM, 0, 2 * index + 1, cancel),
    ).join("");
  const attempt = async (resets) => {
    const client = await rawConnection(lintel.ports.http);
    client.send(PREFACE + frame(SETTINGS, 0, 0) + flood(resets) + frame(HEADERS, 5, 2 * resets + 1, GET));
    await until("an answer or the end", () => client.socket.destroyed || client.text.includes("no rule matches"));
    return client.text.includes("no rule matches");
  };
  expect([await attempt(950), await attempt(3000)]).toEqual([true, false]);
});

test("connections beyond the limit get 503, until one closes", async () => {
  const lintel = await startLintel(["--max-connections=5"]);
  const held = await times(5, () => rawConnection(lintel.ports.http));
  expect(await lintel.request(URL)).toMatchObject({ status: 503, reason: "too-many-connections" });
  await expect(handshake(lintel.ports.https, "app.test")).rejects.toThrow();
  held[0].socket.destroy();
  await expect.poll(() => lintel.servedBy(URL)).toBe(404);
});
