// The proxy runs in this process, so that the test can use up Node's buffer pool between pieces as other traffic would.

import { once } from "node:events";
import { connect } from "node:http2";
import { Duplex } from "node:stream";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { startProxy } from "../../src/library/index.ts";
import { TunedServer } from "../../src/proxy/engine/server.ts";
import { rawBackend, tcpBackend } from "../support/backends.ts";
import { defer } from "../support/cleanup.ts";
import { rawConnection } from "../support/clients.ts";
import { site } from "../support/objects.ts";

const PIECES = Array.from({ length: 200 }, (_, index) => `piece ${index};`);

async function trickle(socket) {
  for (const piece of PIECES) {
    socket.write(piece);
    await sleep(2);
    for (let taken = 0; taken < 4; taken++) Buffer.allocUnsafe(Buffer.poolSize / 4);
  }
}

function expectPacked(pieces) {
  expect(Buffer.concat(pieces).toString()).toBe(PIECES.join(""));
  const held = [...new Set(pieces.map((piece) => piece.buffer))].map(({ byteLength }) => byteLength);
  expect(held.reduce((sum, size) => sum + size)).toBeLessThan(4 * Buffer.poolSize);
}

test.for([
  ["body", "POST / HTTP/1.1\r\nContent-Length: 9999", ({ body }, keep) => body.pipe({ write: keep })],
  [
    "tunnel",
    "CONNECT a:1 HTTP/1.1",
    (exchange, keep) => exchange.switchProtocols(undefined, []).on("data", keep).resume(),
  ],
])("the small pieces of a client's %s keep little more than themselves alive", async ([, head, take]) => {
  const pieces = [];
  const server = new TunedServer({
    limits: { maxHeaderSize: 1024, headerTimeout: 60_000, keepAliveTimeout: 60_000 },
    handle: (exchange) => take(exchange, (piece) => pieces.push(piece) > 0),
  });
  const client = await rawConnection((await tcpBackend((socket) => server.serve({ socket }))).port);
  client.send(`${head}\r\nHost: a\r\n\r\n`);
  await trickle(client.socket);
  await expect.poll(() => Buffer.concat(pieces).length).toBe(PIECES.join("").length);
  expectPacked(pieces);
});

test.for([
  ["body", "200 OK", {}],
  ["tunnel", "101 Switching\r\nConnection: upgrade\r\nUpgrade: chat", { ":method": "CONNECT", ":protocol": "chat" }],
])("the small pieces of a backend's %s do too, for an HTTP/2 client", async ([, head, fields]) => {
  const app = await rawBackend(async (socket) => {
    socket.setNoDelay().write(`HTTP/1.1 ${head}\r\n\r\n`);
    await trickle(socket);
    socket.end();
  });
  const proxy = await startProxy({ objects: site("app", app) });
  defer(proxy.stop);
  const session = connect(`http://${proxy.addresses.http}`);
  await once(session, "remoteSettings");
  const stream = session.request({ ":authority": "app.test", ":path": "/", ...fields });
  // What the proxy writes to its end of the stream is what would wait for a slow client.
  const write = vi.spyOn(Duplex.prototype, "write");
  await buffer(stream);
  session.destroy();
  expectPacked(write.mock.calls.filter((_, index) => "respond" in write.mock.contexts[index]).map(([piece]) => piece));
  write.mockRestore();
});
