import { randomBytes } from "node:crypto";
import { once } from "node:events";
import http2 from "node:http2";
import { setTimeout as sleep } from "node:timers/promises";
import { crc32 } from "node:zlib";
import { expect } from "vitest";
import { WebSocketServer } from "ws";
import { backend, backendCertificate, listen, tcpBackend, webSocketEcho } from "../support/backends.ts";
import { connectHttp2, exchangeBytes, handshake, listenTo, rawConnection } from "../support/clients.ts";
import { site } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";

import { inTurn, until } from "../support/waiting.ts";

const test = testWithLintel();

const UPGRADE = "GET / HTTP/1.1\r\nHost: app.test\r\nConnection: Upgrade\r\nUpgrade: custom/1\r\n\r\n";
const SWITCHING = "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: custom/1\r\n\r\n";
// "hi" as a client's frame, with a mask of zeros, and as a server's.
const [MASKED_HI, PLAIN_HI] = ["\x81\x82\0\0\0\0hi", "\x81\x02hi"];

async function extendedConnect(lintel, scheme = "https") {
  const session = connectHttp2(scheme, { port: lintel.ports[scheme] });
  await once(session, "remoteSettings");
  const fields = {
    ":method": "CONNECT",
    ":protocol": "websocket",
    ":scheme": scheme,
    ":authority": "app.test",
    ":path": "/",
  };
  const stream = session.request({ ...fields, "sec-websocket-version": "13" });
  return { stream, heard: listenTo(stream), response: (await once(stream, "response"))[0] };
}

test.for([
  ["ws", "HTTP"],
  ["wss", "HTTP"],
  ["ws", "HTTPS"],
])("a %s client talks to a WebSocket on a %s backend", async ([scheme, protocol], { lintel }) => {
  const upstream = protocol === "HTTPS" ? { tls: { insecureSkipVerify: true } } : {};
  await lintel.apply(site("app", await webSocketEcho({ protocol }), { upstream }));
  const socket = await lintel.webSocket(`${scheme}://app.test/`);
  const large = randomBytes(2 ** 20).toString("hex");
  expect(await socket.roundTrip("hello")).toBe("hello");
  expect((await socket.roundTrip(large)) === large).toBe(true);
  socket.close(4000);
  expect((await once(socket, "close"))[0]).toBe(4000);
  expect(await lintel.logged("request", ({ status }) => status === 101)).toMatchObject({ host: "app.test" });
});

test("an open WebSocket survives the deletion of its Route", async ({ lintel }) => {
  await lintel.apply(site("app", await webSocketEcho()));
  const socket = await lintel.webSocket("ws://app.test/");
  await lintel.replace();
  expect(await socket.roundTrip("still here")).toBe("still here");
});

test("any protocol can be switched to, with the bytes that follow each side's handshake, and half-closed", async ({
  lintel,
}) => {
  const endpoint = await tcpBackend((socket) => {
    const heard = listenTo(socket);
    socket
      .once("data", () => socket.write(`${SWITCHING}greeting `))
      .on("end", () => socket.end(`got ${heard.text.split("\r\n\r\n")[1]}`));
  });
  await lintel.apply(site("app", endpoint));
  const client = await rawConnection(lintel.ports.http, { allowHalfOpen: true });
  client.send(`${UPGRADE}early `);
  await client.until("greeting");
  client.socket.end("late");
  expect(await client.closed).toMatch(/^HTTP\/1.1 101 .*Upgrade: custom\/1\r\n\r\ngreeting got early late$/s);
});

const FLOOD_MIB = 96;
// undici sends a head only with the first byte of its body.
const UPLOAD = `PUT / HTTP/1.1\r\nHost: app.test\r\nContent-Length: ${FLOOD_MIB * 2 ** 20 + 1}\r\n\r\nx`;

test.for([
  ["a tunnel", "http", UPGRADE, SWITCHING],
  ["a tunnel", "https", UPGRADE, SWITCHING],
  ["an upload", "http", UPLOAD, "HTTP/1.1 103 Early Hints\r\n\r\n"],
  ["an upload", "https", UPLOAD, "HTTP/1.1 103 Early Hints\r\n\r\n"],
])(
  "%s over %s is held back by a backend that does not read, and loses nothing",
  async ([, scheme, head, answer], { lintel }) => {
    const endpoint = await tcpBackend((socket) => socket.once("data", () => socket.pause().write(answer)));
    await lintel.apply(site("app", endpoint));
    const port = lintel.ports[scheme];
    const client = scheme === "http" ? (await rawConnection(port)).socket : await handshake(port, "app.test");
    const piece = randomBytes(2 ** 20);
    const sums = { sent: 0, received: 0 };
    let piecesSent = 0;
    client.write(head);
    await once(client, "data");
    const sending = inTurn(FLOOD_MIB, async () => {
      sums.sent = crc32(piece, sums.sent);
      await new Promise((resolve) => client.write(piece, resolve));
      piecesSent++;
    });
    await until("the client to stall", async () => piecesSent === (await sleep(300).then(() => piecesSent)));
    expect(piecesSent).toBeLessThan(FLOOD_MIB);

    for (const socket of endpoint.sockets)
      socket.on("data", (chunk) => Object.assign(sums, { received: crc32(chunk, sums.received) })).resume();
    await sending;
    await expect.poll(() => sums.received).toBe(sums.sent);
  },
);

test("a refused upgrade is an ordinary response, and what followed the handshake goes nowhere", async ({ lintel }) => {
  const urls = [];
  const endpoint = await backend(({ url }, response) => {
    urls.push(url);
    response.writeHead(403).end("x".repeat(500_000));
  });
  await lintel.apply(site("app", endpoint));
  const response = await exchangeBytes(lintel.ports.http, `${UPGRADE}GET /smuggled HTTP/1.1\r\nHost: app.test\r\n\r\n`);
  expect(response).toMatch(/^HTTP\/1.1 403/);
  expect(response.length).toBeGreaterThan(500_000);
  expect(urls).toEqual(["/"]);
  expect(await exchangeBytes(lintel.ports.http, UPGRADE.replace("app.test", "none.test"))).toMatch(/^HTTP\/1.1 404/);
});

test("a silent tunnel is closed after the idle timeout", async ({ lintel }) => {
  await lintel.apply(site("app", await webSocketEcho(), { upstream: { timeouts: { idle: "200ms" } } }));
  expect((await once(await lintel.webSocket("ws://app.test/"), "close"))[0]).toBe(1006);
});

test.for(["https", "http"])("a WebSocket over HTTP/2 (%s) reaches an HTTP/1.1 backend", async (scheme, { lintel }) => {
  const endpoint = await webSocketEcho();
  await lintel.apply(site("app", endpoint));
  const { stream, heard, response } = await extendedConnect(lintel, scheme);
  expect(response[":status"]).toBe(200);
  expect(response).not.toHaveProperty("sec-websocket-accept");
  stream.write(MASKED_HI, "latin1");
  await heard.until(PLAIN_HI);
  stream.destroy();
  await expect.poll(() => endpoint.sockets.size).toBe(0);
});

test.for([
  [403, 403],
  [200, 502],
])("a backend's %i to a WebSocket over HTTP/2 becomes %i", async ([given, seen], { lintel }) => {
  await lintel.apply(site("app", await backend((_, response) => response.writeHead(given).end())));
  expect((await extendedConnect(lintel)).response[":status"]).toBe(seen);
});

test("a WebSocket reaches an HTTP/2 backend by extended CONNECT", async ({ lintel }) => {
  const server = http2.createServer({ settings: { enableConnectProtocol: true } }).on("stream", (stream, fields) => {
    stream
      .on("error", () => {})
      .respond({ ":status": fields[":protocol"] === "websocket" && !fields["sec-websocket-key"] ? 200 : 400 });
    stream.on("data", () => stream.write(PLAIN_HI, "latin1"));
  });
  await lintel.apply(site("app", await listen(server), { upstream: { protocol: "H2C" } }));
  expect(await (await lintel.webSocket("ws://app.test/")).roundTrip("ping")).toBe("hi");
  const { stream, heard } = await extendedConnect(lintel);
  stream.write(MASKED_HI, "latin1");
  await heard.until(PLAIN_HI);
});

test("a WebSocket falls back to HTTP/1.1 where an HTTP/2 backend does not offer it", async ({ lintel }) => {
  const server = http2.createSecureServer({ ...backendCertificate, allowHTTP1: true }, (_, response) => response.end());
  new WebSocketServer({ server }).on("connection", (socket) =>
    socket.on("message", () => socket.send("over HTTP/1.1")),
  );
  await lintel.apply(
    site("app", await listen(server), { upstream: { protocol: "H2", tls: { insecureSkipVerify: true } } }),
  );
  expect(await (await lintel.webSocket("ws://app.test/")).roundTrip("ping")).toBe("over HTTP/1.1");
});
