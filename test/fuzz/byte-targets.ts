// What clients and backends send. Each `run` throws on a fault, and says whether the input was accepted.
import assert from "node:assert/strict";
import { Duplex } from "node:stream";
import { connect } from "node:tls";
import * as fc from "fast-check";
import { FrameScanner } from "../../src/proxy/http/websocket-frames.ts";
import { readClientHello } from "../../src/proxy/listeners/client-hello.ts";
import { readProxyHeader } from "../../src/proxy/listeners/proxy-protocol.ts";
import { compareReadings } from "./differential.ts";
import { mutated } from "./mutation.ts";

/** More than either reader may wait for. */
const PADDING = Buffer.alloc(70_000);

const bytesOf = (text) => Buffer.from(text, "latin1");

async function realClientHello() {
  const { promise: sent, resolve } = Promise.withResolvers();
  const socket = new Duplex({ read() {}, write: resolve });
  const client = connect({ socket, servername: "shop.test", ALPNProtocols: ["h2", "http/1.1"], ecdhCurve: "X25519" });
  const hello = await sent;
  client.destroy();
  return hello.toString("latin1");
}

const reading = (read) => (text) => {
  read(bytesOf(text));
  const outcome = read(Buffer.concat([bytesOf(text), PADDING]));
  assert.ok(outcome, "it waits for more without a bound");
  return outcome.value !== "invalid";
};

function scanFrames(pieces) {
  const [scanner, passed] = [new FrameScanner(), []];
  const isRefused = pieces.some((piece) => {
    const outcome = scanner.scan(piece, ({ payloadLength }) => payloadLength <= 200);
    passed.push(outcome.passed);
    return outcome.refused;
  });
  return { isRefused, passed: Buffer.concat(passed) };
}

const CHUNKED = 'Transfer-Encoding: chunked\r\n\r\n3;a="b"\r\nabc\r\n0\r\nX-Sum: 1\r\n\r\n';
const SIZED = "Connection: keep-alive, x-a\r\nContent-Length: 3\r\n\r\nabc";
const http1 = (kind, start) => ({
  input: mutated(start + CHUNKED, start + SIZED + start + SIZED),
  run: (text) => !compareReadings(kind, bytesOf(text)).refused,
});

export const BYTE_TARGETS = {
  "HTTP/1.1 requests": http1("request", "POST /a?b HTTP/1.1\r\nHost: a\r\n"),
  "HTTP/1.1 responses": http1("response", "HTTP/1.1 200 OK\r\n"),
  "PROXY protocol": {
    input: mutated(
      "PROXY TCP4 192.0.2.1 192.0.2.2 1 2\r\n",
      "PROXY TCP6 ::1 ::2 1 2\r\n",
      `\r\n\r\n\0\r\nQUIT\n\x21\x21\0\x24${"\x01".repeat(36)}`,
    ),
    run: reading(readProxyHeader),
  },
  ClientHello: { input: mutated(await realClientHello()), run: reading(readClientHello) },
  "WebSocket frames": {
    input: fc.tuple(
      mutated(`\x01\x83maskabc\x89\0\x80\x7e\0\x80${"x".repeat(128)}\x82\x7f${"\0".repeat(7)}\x02ab`),
      fc.integer({ min: 1, max: 20 }),
    ),
    run([text, size]) {
      const bytes = bytesOf(text);
      const whole = scanFrames([bytes]);
      const pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
        bytes.subarray(index * size, (index + 1) * size),
      );
      assert.deepEqual(scanFrames(pieces), whole);
      assert.deepEqual(whole.passed, bytes.subarray(0, whole.passed.length));
      return !whole.isRefused;
    },
  },
};
