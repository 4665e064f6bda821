// These lean on how Node and V8 work inside. Without them Lintel is right but slower, so nothing else would notice.

import { once } from "node:events";
import { connect as connectHttp2, performServerHandshake } from "node:http2";
import { connect } from "node:net";
import { expect, test } from "vitest";
import { readDirectly } from "../../src/proxy/engine/direct-reads.ts";
import { releaseListeners } from "../../src/proxy/http/http2.ts";
import { V8_FLAGS } from "../../src/proxy/process/tuning.ts";
import { tcpBackend } from "../support/backends.ts";
import { outputOf, ROOT } from "../support/lintel.ts";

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

const printedInWorker = (program) =>
  outputOf(process.execPath, [...V8_FLAGS, "--allow-natives-syntax", "--input-type=module", "--eval", program], {
    cwd: ROOT,
  });

test("compiled code outlasts collections that find no instance of its class", async () => {
  const program = `class Socket { constructor() { this.open = true; } }
    const isOpen = (socket) => socket.open;
    (() => {
      %PrepareFunctionForOptimization(isOpen);
      for (let made = 0; made < 20; made++) isOpen(new Socket());
      %OptimizeFunctionOnNextCall(isOpen);
      isOpen(new Socket());
    })();
    // A forced collection retains no shape, so these are V8's own.
    for (let round = 0; round < 120; round++) {
      globalThis.ballast = Array.from({ length: 100_000 }, () => ({}));
      await new Promise(setImmediate);
    }
    console.log(%ActiveTierIsTurbofan(isOpen), Socket.name);`;
  expect(await printedInWorker(program)).toBe("true Socket\n");
});

test("requests keep their fast shape though a collection takes the first six", async () => {
  const program = `import { ProxyRequest } from "./src/proxy/request.ts";
    const make = () => new ProxyRequest({ connection: {}, observe() {} });
    (() => { for (let made = 0; made < 6; made++) make(); })();
    await new Promise(setImmediate);
    for (let round = 0; round < 4; round++) gc();
    console.log(%HasFastProperties(Array.from({ length: 20 }, make).at(-1)));`;
  expect(await printedInWorker(program)).toBe("true\n");
});

test("a closed HTTP/2 stream lets go of its listeners, after each has heard of the close", async () => {
  const { port } = await tcpBackend((socket) =>
    performServerHandshake(socket).on("stream", (stream) => stream.respond({}, { endStream: true })),
  );
  const session = connectHttp2(`http://127.0.0.1:${port}`);
  const stream = session.request().on("close", () => releaseListeners(stream));
  await once(stream.resume(), "close");
  session.close();
  expect(stream.eventNames()).toEqual([]);
});
