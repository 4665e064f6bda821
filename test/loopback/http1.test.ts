// HTTP/1 as bytes on the wire, on both sides of the proxy.
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { backend, echo, rawBackend } from "../support/backends.ts";
import { exchangeBytes, rawConnection } from "../support/clients.ts";
import { backedBy, route, site, to } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";

const test = testWithLintel();

const get = (path, more = "") => `GET ${path} HTTP/1.1\r\nHost: app.test\r\n${more}\r\n`;
const post = (headers, body = "") => `POST / HTTP/1.1\r\nHost: app.test\r\n${headers}\r\n\r\n${body}`;
const CLOSE = "Connection: close\r\n";
const OK = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok";

test("headers keep their case, order and bytes in both directions", async ({ lintel }) => {
  let received;
  const fields = "x-LOWER: 1\r\nZeta: caf\xc3\xa9\r\nAlpha: 3\r\nzeta: \xff\r\n";
  const disposition = 'Content-Disposition: attachment; filename="\xc3\xa9"\r\n';
  const endpoint = await rawBackend((socket, head) => {
    received = head;
    socket.write(`HTTP/1.1 200 Fine By Me\r\nContent-Length: 2\r\n${fields}${disposition}\r\nok`, "latin1");
  });
  await lintel.apply(site("app", endpoint));
  const response = await exchangeBytes(lintel.ports.http, get("/", fields + CLOSE));
  expect(received).toContain(fields);
  expect(response).toMatch(/^HTTP\/1.1 200 Fine By Me\r\n/);
  expect(response).toContain(fields + disposition);
});

test("hop-by-hop headers stop at the proxy, and Connection cannot remove the proxy's own", async ({ lintel }) => {
  let received;
  const endpoint = await rawBackend((socket, head) => {
    received = head;
    socket.write(
      "HTTP/1.1 200 OK\r\nConnection: X-Private\r\nX-Private: 1\r\nProxy-Authenticate: Basic\r\nContent-Length: 0\r\n\r\n",
    );
  });
  await lintel.apply(site("app", endpoint));
  const hops =
    "Connection: close, X-Hop, X-Forwarded-For, Host\r\nX-Hop: 1\r\nKeep-Alive: 1\r\nProxy-Authorization: x\r\nProxy: evil\r\nTE: gzip\r\n";
  const response = await exchangeBytes(lintel.ports.http, get("/", hops));
  expect(received).not.toMatch(/x-hop|^keep-alive|^proxy|^te:/im);
  expect(received).toMatch(/^host: app\.test\r\n.*X-Forwarded-For: 127\.0\.0\.1\r\n/ims);
  expect(response).not.toMatch(/x-private|proxy-authenticate/i);
});

test("an HTTP/1.0 client needs no Host, and gets neither chunks nor 1xx", async ({ lintel }) => {
  const endpoint = await rawBackend((socket) =>
    socket.write(
      "HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 200 OK\r\nTrailer: X\r\nTransfer-Encoding: chunked\r\n\r\n5\r\nhello\r\n0\r\nX: 1\r\n\r\n",
    ),
  );
  await lintel.apply(route("any", { rules: [to("app")] }), backedBy("app", endpoint));
  const response = await exchangeBytes(lintel.ports.http, "GET / HTTP/1.0\r\n\r\n");
  expect(response).toMatch(/^HTTP\/1.1 200 OK\r\n.*\r\n\r\nhello$/s);
  expect(response).not.toMatch(/chunked/i);
});

test("an HTTP/1.0 client that asks for keep-alive gets it", async ({ lintel }) => {
  await lintel.apply(site("app", await rawBackend((socket) => socket.write(OK))));
  const client = await rawConnection(lintel.ports.http);
  client.send("GET / HTTP/1.0\r\nHost: app.test\r\nConnection: keep-alive\r\n\r\n");
  await client.until(/Connection: keep-alive.*ok$/s);
  client.send("GET / HTTP/1.0\r\nHost: app.test\r\n\r\n");
  expect((await client.closed).match(/200 OK/g)).toHaveLength(2);
});

test("an HTTP/1.0 client sees a cut body as a reset, not as an end", async ({ lintel }) => {
  let backendSocket;
  const endpoint = await rawBackend((socket) => {
    backendSocket = socket;
    socket.write("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\npart\r\n");
  });
  await lintel.apply(site("app", endpoint));
  const client = await rawConnection(lintel.ports.http);
  client.send("GET / HTTP/1.0\r\nHost: app.test\r\n\r\n");
  await client.until("part");
  backendSocket.end();
  await client.closed;
  expect(client.error?.code).toBe("ECONNRESET");
});

test("a backend may end its body by closing", async ({ lintel }) => {
  await lintel.apply(site("app", await rawBackend((socket) => socket.end("HTTP/1.0 200 OK\r\n\r\nto the end"))));
  expect((await lintel.request("http://app.test/")).text).toBe("to the end");
});

test("a 100 that arrives byte by byte is skipped, and one inside a body is left alone", async ({ lintel }) => {
  const body = "HTTP/1.1 100 Continue\r\n\r\n";
  const endpoint = await rawBackend(async (socket) => {
    for (const byte of `${body}HTTP/1.1 200 OK\r\nContent-Length: ${body.length}\r\n\r\n${body}`) {
      socket.setNoDelay().write(byte);
      await sleep(1);
    }
  });
  await lintel.apply(site("app", endpoint));
  expect(await lintel.request("http://app.test/")).toMatchObject({ status: 200, text: body });
});

test("pipelined requests run one after another, and are answered in order", async ({ lintel }) => {
  const events = [];
  const endpoint = await backend(async ({ url }, response) => {
    events.push(`start ${url}`);
    await sleep(url === "/1" ? 50 : 0);
    events.push(`end ${url}`);
    response.end(`<${url}>`);
  });
  await lintel.apply(site("app", endpoint));
  const response = await exchangeBytes(
    lintel.ports.http,
    get("/1") + post("Content-Length: 2", "hi") + get("/3", CLOSE),
  );
  expect(response.match(/<.*?>/g)).toEqual(["</1>", "</>", "</3>"]);
  expect(events).toEqual(["start /1", "end /1", "start /", "end /", "start /3", "end /3"]);
});

test("a request is answered even if the one pipelined after it is garbage", async ({ lintel }) => {
  await lintel.apply(site("app", await rawBackend((socket) => socket.write(OK))));
  expect(await exchangeBytes(lintel.ports.http, `${get("/")}\0garbage\r\n\r\n`)).toMatch(
    /^HTTP\/1.1 200 OK.*\r\n\r\nok/s,
  );
});

test.for([0, 400])("a client that half-closes gets its response, %i ms later", async (delay, { lintel }) => {
  await lintel.apply(site("app", await rawBackend((socket) => setTimeout(() => socket.write(OK), delay))));
  const client = await rawConnection(lintel.ports.http, { allowHalfOpen: true });
  client.socket.end(get("/"));
  expect(await client.closed).toMatch(/^HTTP\/1.1 200 OK\r\n.*\r\n\r\nok$/s);
});

test("a refused request does not ask for its body", async ({ lintel }) => {
  const client = await rawConnection(lintel.ports.http);
  client.send(post("Content-Length: 5\r\nExpect: 100-continue"));
  await client.until("no rule matches");
  expect(client.text).toMatch(/^HTTP\/1.1 404/);
});

test("the body of a refused request is skipped, not read as the next request", async ({ lintel }) => {
  const app = await echo();
  await lintel.apply(site("app", app));
  const smuggled = get("/smuggled");
  const refused = `POST / HTTP/1.1\r\nHost: none.test\r\nContent-Length: ${smuggled.length}\r\n\r\n${smuggled}`;
  await exchangeBytes(lintel.ports.http, refused + get("/next", CLOSE));
  expect(app.requests.map(({ url }) => url)).toEqual(["/next"]);
});

test.for([
  ["Content-Length with Transfer-Encoding", post("Content-Length: 4\r\nTransfer-Encoding: chunked", "0\r\n\r\n")],
  ["two lengths", post("Content-Length: 1\r\nContent-Length: 2", "ab")],
  ["a list of lengths", post("Content-Length: 2, 2", "ab")],
  ["a signed length", post("Content-Length: +2", "ab")],
  ["a coding besides chunked", post("Transfer-Encoding: gzip, chunked", "0\r\n\r\n")],
  ["a coding that is not chunked", post("Transfer-Encoding: xchunked", "0\r\n\r\n")],
  ["a space before the colon", post("Transfer-Encoding : chunked", "0\r\n\r\n")],
  ["a folded header", post("X: a\r\n b\r\nContent-Length: 0")],
  ["a bare line feed", post("X: a\nContent-Length: 0")],
  ["a bad chunk size", post("Transfer-Encoding: chunked", "0x2\r\nab\r\n0\r\n\r\n")],
  ["a chunk longer than its size", post("Transfer-Encoding: chunked", "1\r\nab\r\n0\r\n\r\n")],
  [
    "chunks in HTTP/1.0",
    "POST / HTTP/1.0\r\nHost: app.test\r\nConnection: keep-alive\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
  ],
])("%s gets 400 and a closed connection", async ([, bytes], { lintel }) => {
  const app = await echo();
  await lintel.apply(site("app", app));
  const response = await exchangeBytes(lintel.ports.http, bytes + get("/after"));
  expect(response.match(/HTTP\/1.1 \d+/g)).toEqual(["HTTP/1.1 400"]);
  expect(app.requests.filter(({ body }) => body !== undefined)).toEqual([]);
});

test.for([
  ["no Host", "GET / HTTP/1.1\r\n", "400.*bad-host"],
  ["two Hosts", "GET / HTTP/1.1\r\nHost: app.test\r\nHost: other.test\r\n", "400.*bad-host"],
  ["a Host with a path", "GET / HTTP/1.1\r\nHost: app.test/x\r\n", "400.*bad-host"],
  ["a fragment", "GET /a#b HTTP/1.1\r\nHost: app.test\r\n", "400"],
  ["an escaped NUL", "GET /a%00 HTTP/1.1\r\nHost: app.test\r\n", "400.*bad-path"],
  ["CONNECT", "CONNECT app.test:80 HTTP/1.1\r\nHost: app.test\r\n", "405.*no-tunnel"],
  ["OPTIONS *", "OPTIONS * HTTP/1.1\r\nHost: app.test\r\n", "204"],
  [
    "an absolute target, whose host wins",
    "GET http://app.test?q HTTP/1.1\r\nHost: other.test\r\n",
    '200.*"url":"/\\?q".*"host":"app.test"',
  ],
  [
    "an offer of h2c, which is declined",
    "GET / HTTP/1.1\r\nHost: app.test\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n",
    '200(?!.*"upgrade")',
  ],
])("a request with %s", async ([, head, expected], { lintel }) => {
  await lintel.apply(site("app", await echo()));
  expect(await exchangeBytes(lintel.ports.http, `${head}${CLOSE}\r\n`)).toMatch(
    new RegExp(`^HTTP/1.1 ${expected}`, "s"),
  );
});

test.for([
  ["is not HTTP", "SSH-2.0-OpenSSH\r\n\r\n"],
  ["has two lengths", "HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nab"],
  ["has a length and chunks", "HTTP/1.1 200 OK\r\nContent-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n"],
  ["has a control character in a header", "HTTP/1.1 200 OK\r\nX: a\x01b\r\nContent-Length: 0\r\n\r\n"],
  ["has an oversized head", `HTTP/1.1 200 OK\r\nX: ${"x".repeat(70_000)}\r\n\r\n`],
  ["switches protocols unasked", "HTTP/1.1 101 Switching Protocols\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n"],
  ["never gets past 1xx", "HTTP/1.1 102 Processing\r\n\r\n".repeat(50)],
])("a response that %s becomes 502", async ([, bytes], { lintel }) => {
  await lintel.apply(site("app", await rawBackend((socket) => socket.write(bytes))));
  for (const h2 of [false, true]) expect((await lintel.request("http://app.test/", { h2 })).status).toBe(502);
});

test("bytes that a backend sends after a response never answer the next request", async ({ lintel }) => {
  await lintel.apply(
    site("app", await rawBackend((socket) => socket.write(`${OK}HTTP/1.1 200 OK\r\nContent-Length: 6\r\n\r\npoison`))),
  );
  for (const _ of [1, 2, 3]) expect((await lintel.request("http://app.test/")).text).toBe("ok");
});
