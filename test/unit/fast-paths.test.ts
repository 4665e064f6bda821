// These lean on how Node and V8 work inside. Without them Lintel is right but slower, so nothing else would notice.
import { once } from "node:events";
import { connect } from "node:net";
import { expect, test } from "vitest";
import { Roster, UNLISTED } from "../../src/network/roster.ts";
import { readDirectly } from "../../src/proxy/engine/direct-reads.ts";
import { TunedServer } from "../../src/proxy/engine/server.ts";
import { V8_FLAGS } from "../../src/proxy/process/tuning.ts";
import { tcpBackend } from "../support/backends.ts";
import { rawConnection } from "../support/clients.ts";
import { outputOf, ROOT } from "../support/lintel.ts";
import { until } from "../support/waiting.ts";

test("an accepted socket is read past its stream, into chunks that later reads leave alone", async () => {
  const [direct, streamed] = [[], []];
  const { port } = await tcpBackend((socket) => {
    socket.on("data", (chunk) => streamed.push(chunk)).on("end", () => socket.end());
    readDirectly(socket, (chunk) => direct.push(chunk) > 0);
  });
  const sent = Buffer.from(Array.from({ length: 300_000 }, (_, index) => index % 251));
  await once(connect(port, "127.0.0.1").end(sent).resume(), "close");
  expect([Buffer.concat(direct).equals(sent), streamed]).toEqual([true, []]);
});

test("a small piece of a request's body keeps no larger buffer alive", async () => {
  const pieces = [];
  const server = new TunedServer({
    limits: { maxHeaderSize: 1024, headerTimeout: 60_000, keepAliveTimeout: 60_000 },
    handle: ({ body }) => body.pipe({ write: (piece) => pieces.push(piece) > 0 }),
  });
  const { port } = await tcpBackend((socket) => server.serve({ socket }));
  const client = await rawConnection(port);
  client.send("POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nab");
  await until("the first piece", () => pieces.length > 0);
  client.send("c");
  await expect.poll(() => pieces.map(({ buffer }) => Buffer.from(buffer).toString())).toEqual(["ab", "c"]);
});

test("requests keep their fast shape though a collection takes the first six", async () => {
  const program = `import { ProxyRequest } from "./src/proxy/request.ts";
    const make = () => new ProxyRequest({ connection: {}, observe() {} });
    (() => { for (let made = 0; made < 6; made++) make(); })();
    await new Promise(setImmediate);
    for (let round = 0; round < 4; round++) gc();
    console.log(%HasFastProperties(Array.from({ length: 20 }, make).at(-1)));`;
  const args = [...V8_FLAGS, "--allow-natives-syntax", "--input-type=module", "--eval", program];
  expect(await outputOf(process.execPath, args, { cwd: ROOT })).toBe("true\n");
});

test("a roster holds each member once, whatever the order in which they leave", () => {
  const roster = new Roster();
  const [a, b, c, d] = [..."abcd"].map((name) => ({ name, slot: UNLISTED }));
  for (const member of [a, b, c, d, b]) roster.add(member);
  for (const member of [a, a, c]) roster.delete(member);
  roster.add(a);
  expect(roster.members.map(({ name }) => name).sort()).toEqual(["a", "b", "d"]);
});
