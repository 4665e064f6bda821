import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import net from "node:net";
import { buffer } from "node:stream/consumers";
import { WebSocketServer } from "ws";
import { signed } from "./certificates.ts";
import { defer } from "./cleanup.ts";

/** Cluster tests set this to an address of their own network namespace: the API server refuses loopback endpoints. */
const DEFAULT_ADDRESS = process.env.TEST_POD_ADDRESS ?? "127.0.0.1";

export const backendCertificate = await signed("backend.test");

/** Starts a server, and gives it in the shape that `backedBy` takes. */
export async function listen(server, { address = DEFAULT_ADDRESS, port = 0 } = {}) {
  const sockets = new Set();
  let connections = 0;
  server.on("connection", (socket) => {
    connections++;
    sockets.add(socket.on("error", () => {}).on("close", () => sockets.delete(socket)));
  });
  await once(server.listen(port, address), "listening");
  const kill = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  defer(kill);
  return { address, port: server.address().port, server, sockets, kill, connections: () => connections };
}

export function backend(handler, { protocol = "HTTP", tls = backendCertificate, ...where } = {}) {
  const limits = { maxHeaderSize: 256 * 1024, maxSendHeaderBlockLength: 256 * 1024, keepAliveTimeout: 60_000 };
  const options = { ...tls, ...limits, settings: { enableConnectProtocol: true, maxHeaderListSize: 256 * 1024 } };
  const create = {
    HTTP: http.createServer,
    HTTPS: https.createServer,
    H2C: http2.createServer,
    H2: http2.createSecureServer,
  };
  return listen(create[protocol](options, handler), where);
}

/** Answers with a JSON account of the request, and keeps each in `requests`. */
export async function echo(name = "echo", options = {}) {
  const requests = [];
  const started = await backend(async (request, response) => {
    const { method, url, headers, rawHeaders, httpVersion, socket } = request;
    const body = await buffer(request).catch(() => undefined);
    const seen = {
      name,
      method,
      url,
      headers,
      rawHeaders,
      httpVersion,
      body: body?.toString(),
      trailers: request.trailers,
      pod: socket?.localAddress,
    };
    requests.push(seen);
    response.setHeader("Content-Type", "application/json");
    response.setHeader("Server", "echo");
    response.end(JSON.stringify(seen));
  }, options);
  return { ...started, name, requests };
}

export async function webSocketEcho(options = {}) {
  const started = await backend((_, response) => response.writeHead(426).end(), options);
  const closeCodes = [];
  new WebSocketServer({ server: started.server }).on("connection", (socket) => {
    socket.on("error", () => {}).on("message", (message, binary) => socket.send(message, { binary }));
    socket.on("close", (code) => closeCodes.push(code));
  });
  return { ...started, closeCodes };
}

export const tcpBackend = (onConnection, where = {}) =>
  listen(net.createServer({ allowHalfOpen: true }, onConnection), where);

/** A backend that speaks exactly the bytes that `reply` writes, once per request head. */
export const rawBackend = (reply) =>
  tcpBackend((socket) => {
    let received = "";
    socket
      .on("end", () => socket.end())
      .on("data", (chunk) => {
        received += chunk.toString("latin1");
        if (!received.includes("\r\n\r\n")) return;
        const head = received;
        received = "";
        reply(socket, head);
      });
  });

/** An endpoint at which nothing listens. */
export async function deadEndpoint() {
  const { kill, address, port } = await tcpBackend(() => {}, { address: process.env.TEST_POD_ADDRESS ?? "127.0.0.1" });
  kill();
  return { address, port };
}
