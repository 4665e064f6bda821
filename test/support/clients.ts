import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import net from "node:net";
import { buffer } from "node:stream/consumers";
import tls from "node:tls";
import { WebSocket } from "ws";
import { defer } from "./cleanup.ts";
import { until } from "./waiting.ts";

const HOST = "127.0.0.1";

/**
 * Starts a request to `url` at `ports.http` or `ports.https`, and leaves its body to the caller.
 * The same shape comes back for HTTP/1.1 and HTTP/2.
 */
export function open(
  ports,
  url,
  { method = "GET", headers = {}, h2 = false, hasBody = false, session = undefined, ...options } = {},
) {
  const [, scheme, authority, path] = /^(https?):\/\/([^/]*)(.*)$/.exec(url);
  const target = {
    host: HOST,
    port: ports[scheme],
    servername: authority.split(":")[0].replace(/^[\d.]+$/, ""),
    rejectUnauthorized: "ca" in options,
    ...options,
  };
  const interim = [];
  const { promise: head, resolve, reject } = Promise.withResolvers();
  head.catch(() => {});

  if (h2 || session) {
    const connection = session ?? connectHttp2(scheme, target);
    const fields = { ":method": method, ":scheme": scheme, ":authority": authority, ":path": path || "/", ...headers };
    const stream = connection.request(fields, { endStream: !hasBody, waitForTrailers: hasBody });
    let outgoing = {};
    const trailers = {};
    stream
      .on("wantTrailers", () => stream.sendTrailers(outgoing))
      .on("headers", (received) => interim.push({ status: received[":status"], headers: received }))
      .on("trailers", (received) => Object.assign(trailers, received))
      .on("response", (received, _, rawHeaders) =>
        resolve({ status: received[":status"], headers: received, rawHeaders, stream, trailers: () => trailers }),
      )
      .on("error", reject)
      .on("close", () => {
        reject(new Error(`stream closed with code ${stream.rstCode}`));
        if (!session) connection.close();
      });
    const end = (body, extra = {}) => {
      outgoing = extra;
      if (hasBody) stream.end(body);
    };
    return { stream, head, interim, end, abort: () => stream.destroy(new Error("aborted by the test")) };
  }

  const framing =
    hasBody && !Object.keys(headers).some((name) => /^content-length$/i.test(name))
      ? { "Transfer-Encoding": "chunked" }
      : {};
  const stream = (scheme === "https" ? https : http)
    .request({
      agent: false,
      maxHeaderSize: 256 * 1024,
      ...target,
      method,
      path: path || "/",
      headers: { Host: authority, ...framing, ...headers },
    })
    .on("information", ({ statusCode, headers }) => interim.push({ status: statusCode, headers }))
    .on("response", (response) => {
      const { statusCode: status, headers, rawHeaders, httpVersion } = response.on("error", () => {});
      resolve({ status, headers, rawHeaders, httpVersion, stream: response, trailers: () => response.trailers });
    })
    .on("error", reject);
  defer(() => stream.destroy());
  if (hasBody) stream.flushHeaders();
  else stream.end();
  const end = (body, trailers = {}) => {
    stream.addTrailers(trailers);
    if (hasBody) stream.end(body);
  };
  return { stream, head, interim, end, abort: () => stream.destroy() };
}

export function connectHttp2(scheme, target) {
  const createConnection = () =>
    scheme === "https"
      ? tls.connect({ rejectUnauthorized: false, host: HOST, ...target, ALPNProtocols: ["h2"] })
      : net.connect({ host: HOST, ...target });
  const limits = { maxSendHeaderBlockLength: 2 ** 20, settings: { maxHeaderListSize: 256 * 1024 } };
  const session = http2.connect(`${scheme}://unused`, { createConnection, ...limits }).on("error", () => {});
  defer(() => session.destroy());
  return session;
}

/** Makes a request and reads all of its response. */
export async function request(ports, url, { body = undefined, trailers = undefined, ...options } = {}) {
  const call = open(ports, url, { ...options, hasBody: body !== undefined });
  call.end(body, trailers);
  const { stream, ...head } = await call.head;
  const bytes = await buffer(stream);
  const text = bytes.toString();
  const json = head.headers["content-type"] === "application/json" && text ? JSON.parse(text) : undefined;
  const reason = /details="(.*)"/.exec(head.headers["proxy-status"] ?? "")?.[1];
  return { ...head, bytes, text, json, reason, trailers: head.trailers(), interim: call.interim };
}

/** Gathers what a stream delivers, as one character per byte. */
export function listenTo(stream) {
  const heard = {
    text: "",
    error: undefined,
    ended: false,
    closed: new Promise((resolve) => stream.once("close", () => resolve(heard.text))),
    until: (expected) =>
      until(`${expected} in the stream`, () =>
        typeof expected === "string" ? heard.text.includes(expected) : expected.test(heard.text),
      ),
  };
  stream
    .on("data", (chunk) => {
      heard.text += chunk.toString("latin1");
    })
    .on("end", () => Object.assign(heard, { ended: true }))
    .on("error", (error) => Object.assign(heard, { error }));
  return heard;
}

export async function rawConnection(port, options = {}) {
  const socket = net.connect({ host: HOST, port, noDelay: true, ...options });
  defer(() => socket.destroy());
  const heard = listenTo(socket);
  await once(socket, "connect");
  return Object.assign(heard, { socket, send: (text) => socket.write(text, "latin1") });
}

/** Sends bytes, and gives all that comes back until the connection closes. */
export async function exchangeBytes(port, text, options = {}) {
  const connection = await rawConnection(port, options);
  connection.send(text);
  return connection.closed;
}

export async function handshake(port, servername, options = {}) {
  const socket = tls.connect({ host: HOST, port, servername, rejectUnauthorized: "ca" in options, ...options });
  defer(() => socket.destroy());
  await once(socket, "secureConnect");
  return socket.on("error", () => {});
}

export async function servedCertificate(port, servername, options = {}) {
  const socket = await handshake(port, servername, options);
  const certificate = socket.getPeerX509Certificate();
  socket.destroy();
  return certificate;
}

export async function webSocket(ports, url, options = {}) {
  const { protocol, host, pathname } = new URL(url);
  const port = ports[protocol === "wss:" ? "https" : "http"];
  const socket = new WebSocket(`${protocol}//${HOST}:${port}${pathname}`, {
    headers: { Host: host },
    rejectUnauthorized: false,
    ...options,
  });
  defer(() => socket.terminate());
  await once(socket, "open");
  const roundTrip = async (message) => {
    socket.send(message);
    return String((await once(socket, "message"))[0]);
  };
  return Object.assign(
    socket.on("error", () => {}),
    { roundTrip },
  );
}
