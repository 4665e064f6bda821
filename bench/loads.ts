// The origin, and each kind of load. A load gives the number of replies, having checked every one.
import { once } from "node:events";
import { readFileSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { webSocketAccept } from "../src/proxy/http/websocket.ts";
import { tcpBackend } from "../test/support/backends.ts";
import { outputOf } from "../test/support/lintel.ts";
import { inTurn, times } from "../test/support/waiting.ts";
import { fromDebian, NGINX_PREAMBLE } from "./peers.ts";

export const HOST = "bench.test";
export const [KIB, MIB] = [1024, 1024 * 1024];
const CONNECTIONS = 64;
export const GRPC_MESSAGE = Buffer.concat([Buffer.from([0, 0, 0, 0, 100]), Buffer.alloc(100, "x")]);

export function originArguments({ origin, grpc, file, directory }) {
  file("large", "x".repeat(MIB));
  file("message", GRPC_MESSAGE);
  // Mirroring makes nginx read a call's message before it answers, as a gRPC server does.
  const config = `${NGINX_PREAMBLE(directory)} root ${directory}; sendfile on; open_file_cache max=10;
    server { listen 127.0.0.1:${origin} backlog=4096; location / { return 200 "${"x".repeat(KIB)}"; } location /large { } }
    server { listen 127.0.0.1:${grpc} http2; default_type application/grpc;
      location / { mirror /void; try_files /message =404; error_page 405 =200 /message; } location = /void { return 204; }
      location = /message { add_trailer grpc-status 0; } } }`;
  return ["-c", file("origin.conf", config)];
}

/** Runs h2load, and fails unless every reply was a 2xx of exactly `size` bytes. */
export async function h2load(url, size, seconds, flags, { host = HOST, connections = CONNECTIONS } = {}) {
  const args = [`--duration=${seconds}`, `--clients=${connections}`, `--header=:authority: ${host}`, ...flags, url];
  const report = await outputOf(fromDebian("nghttp2-client", "h2load"), args, { timeout: (seconds + 20) * 1000 });
  const [done, failed, others, bytes] = [/(\d+) succeeded/, /(\d+) failed/, /2xx, (.*)/, /\((\d+)\) data/].map(
    (pattern) => pattern.exec(report)[1],
  );
  // Replies that were under way when the time ran out have brought some bytes too.
  const surplus = bytes - done * size;
  if (+done === 0 || +failed > 0 || others !== "0 3xx, 0 4xx, 0 5xx" || surplus < 0 || surplus > 2 * CONNECTIONS * size)
    throw new Error(`wrong replies:\n${report}`);
  return Number(done);
}

/**
 * A full handshake for each request. h2load cannot end a timed run whose connections keep closing. ab leaves Nagle's
 * algorithm on, which holds each request to Go's servers for 40 ms, so it takes this many at once to keep them busy.
 */
export async function handshakes({ https }, seconds) {
  const args = ["-q", `-t${seconds}`, `-c${CONNECTIONS}`, `-HHost: ${HOST}`, `https://127.0.0.1:${https}/`];
  const report = await outputOf(fromDebian("apache2-utils", "ab"), args);
  // ab counts a reply of any other length than the first as failed.
  if (!new RegExp(`Length:\\s+${KIB} bytes[^]*Failed requests:\\s+0\\n`).test(report) || report.includes("Non-2xx"))
    throw new Error(`wrong replies:\n${report}`);
  return Number(/Complete requests:\s+(\d+)/.exec(report)[1]);
}

/** Gives each request's time in milliseconds. */
export async function atFixedRate(proxy, perSecond, seconds, attempts = 5) {
  const { http, directory, name } = proxy;
  const log = `${directory}/latencies.log`;
  await h2load(`http://127.0.0.1:${http}/`, KIB, seconds, ["--h1", `--rps=${perSecond / 8}`, `--log-file=${log}`], {
    connections: 8,
  });
  const latencies = readFileSync(log, "utf8")
    .trim()
    .split("\n")
    .map((line) => line.split("\t")[2] / 1000);
  rmSync(log);
  if (latencies.length >= 0.9 * perSecond * seconds) return latencies;
  // A shared host can stall the load generator itself.
  if (attempts > 1) return atFixedRate(proxy, perSecond, seconds, attempts - 1);
  throw new Error(`${name} did not sustain ${perSecond} requests a second`);
}

const PAYLOAD = Buffer.alloc(100, "x");
const [FROM_CLIENT, FROM_SERVER] = [
  [0x81, 0x80 | 100, 0, 0, 0, 0],
  [0x81, 100],
].map((header) => Buffer.concat([Buffer.from(header), PAYLOAD]));

/** Answers one kind of frame with another, on bare sockets, so that the load costs less than any proxy. */
export const webSocketOrigin = () =>
  tcpBackend((socket) =>
    socket.setNoDelay().once("data", (head) => {
      const [, key] = /sec-websocket-key: (\S+)/i.exec(head) ?? [];
      if (!key) return socket.end("HTTP/1.1 200 OK\r\nContent-Length: 0\r\nConnection: close\r\n\r\n");
      socket.write(
        `HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Accept: ${webSocketAccept(key)}\r\n\r\n`,
      );
      return socket.on("data", () => socket.write(FROM_SERVER)).on("end", () => socket.end());
    }),
  );

async function opened(port, head, expected) {
  const socket = connect({ host: "127.0.0.1", port, noDelay: true });
  socket.write(`GET / HTTP/1.1\r\nHost: ${HOST}\r\n${head}\r\n`);
  const [reply] = await once(socket, "data");
  if (!reply.includes(expected)) throw new Error(`expected ${expected}, got ${reply}`);
  return socket.on("error", () => {});
}

export async function webSocketMessages({ http }, seconds) {
  const upgrade = `Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${btoa("0123456789abcdef")}\r\n`;
  const sockets = await times(CONNECTIONS, () => opened(http, upgrade, " 101 "));
  let [replies, wrong] = [0, 0];
  for (const socket of sockets)
    socket
      .on("data", (frame) => (frame.equals(FROM_SERVER) ? ++replies : ++wrong) && socket.write(FROM_CLIENT))
      .write(FROM_CLIENT);
  await sleep(seconds * 1000);
  for (const socket of sockets) socket.destroy();
  if (wrong > 0) throw new Error(`${wrong} wrong frames`);
  return replies;
}

/** Each has made one request, as a browser's idle connection has. */
export const idleConnections = async ({ http }, count) =>
  (await inTurn(count / 50, () => times(50, () => opened(http, "", " 200 ")))).flat();
