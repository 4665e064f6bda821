import { on, once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import grpc from "@grpc/grpc-js";
import { Client } from "undici";
import { WebSocket } from "ws";
import { grpcClient } from "../support/grpc.ts";
import { FRONT } from "./balancer.ts";
import { http2Client } from "./http2-client.ts";

/** Longer than this, a request has failed and a stream is dead. */
const PATIENCE = 15_000;
const PAUSE = 50;

function expectText(received, expected) {
  if (received !== expected) throw new Error(`got ${received.slice(0, 100).trim()}`);
}

/** undici sends no request twice, so what it reports is what happened. */
function http1(scheme, host, { ca = undefined, method = "GET", reset = false } = {}) {
  const client = new Client(`${scheme}://127.0.0.1:${FRONT[scheme]}`, {
    connect: { ca, servername: host },
    headersTimeout: PATIENCE,
    bodyTimeout: PATIENCE,
  });
  return async (path) => {
    const body = method === "POST" ? "x".repeat(2000) : undefined;
    const reply = await client.request({ path, method, body, reset, headers: { host } });
    expectText(await reply.body.text(), `${path} ${body ?? ""}`);
  };
}

function http2(ca, method) {
  const send = http2Client({ port: FRONT.https, servername: "app.test", ca }, PATIENCE);
  const body = method === "POST" ? "x".repeat(2000) : undefined;
  return async (path) => expectText(await send(method, path, body), `${path} ${body ?? ""}`);
}

function unary(ca) {
  const client = grpcClient(FRONT.https, "rpc.test", ca);
  return async (text) => {
    const options = { deadline: Date.now() + PATIENCE };
    const reply = await new Promise((resolve, reject) =>
      client.unary(text, options, (error, value) => (error ? reject(error) : resolve(value))),
    );
    expectText(reply, text);
  };
}

/** Sends numbered messages, each after the echo of the last, until `closed` says how the stream ended. */
async function converse(send, echoes, closed) {
  let ending;
  let wake = () => {};
  void closed.then((how) => {
    ending = how;
    wake();
  });
  for (let count = 0; ending === undefined; count++) {
    send(String(count));
    let timer;
    const echo = await new Promise((resolve) => {
      wake = resolve;
      timer = setTimeout(resolve, PATIENCE);
      echoes.next().then(
        ({ value }) => resolve(String(value[0])),
        () => {},
      );
    }).finally(() => clearTimeout(timer));
    if (ending !== undefined) break;
    if (echo !== String(count)) return echo === undefined ? "fell silent" : "lost a message";
    await sleep(4 * PAUSE);
  }
  return ending;
}

const CLEAN = "clean";

function webSocket(scheme, ca) {
  return async () => {
    const port = FRONT[scheme === "ws" ? "http" : "https"];
    const socket = new WebSocket(`${scheme}://127.0.0.1:${port}/`, {
      headers: { Host: "app.test" },
      servername: "app.test",
      ca,
      handshakeTimeout: PATIENCE,
    });
    const closed = new Promise((resolve) =>
      socket.on("error", () => {}).on("close", (code) => resolve(code === 1001 ? CLEAN : `close code ${code}`)),
    );
    await once(socket, "open");
    return converse((text) => socket.send(text), on(socket, "message"), closed).finally(() => socket.terminate());
  };
}

function chat(ca) {
  const client = grpcClient(FRONT.https, "rpc.test", ca);
  const isClean = ({ code, details }) => code === grpc.status.OK || details.startsWith("lintel: the proxy stopped");
  return () => {
    const call = client.chat().on("error", () => {});
    const closed = new Promise((resolve) =>
      call.on("status", (status) => resolve(isClean(status) ? CLEAN : status.details)),
    );
    return converse((text) => call.write(text), on(call, "data"), closed).finally(() => call.cancel());
  };
}

/** Each client has one request or one stream open at a time. */
export function startLoad({ ca, acmeRoot }) {
  const twice = (clients) =>
    Object.entries(clients).flatMap(([name, make]) => [
      [name, make()],
      [name, make()],
    ]);
  const requesters = [
    ...twice({
      "HTTP/1.1 GET": () => http1("http", "app.test"),
      "HTTP/1.1 POST": () => http1("https", "app.test", { ca, method: "POST" }),
      "HTTP/2 GET": () => http2(ca, "GET"),
      "HTTP/2 POST": () => http2(ca, "POST"),
      "gRPC call": () => unary(ca),
    }),
    ["new TLS connection", http1("https", "app.test", { ca, reset: true })],
    ["new TLS connection, ACME", http1("https", "shop.acme.test", { ca: acmeRoot, reset: true })],
  ];
  const streamers = twice({
    WebSocket: () => webSocket("ws"),
    "WebSocket, TLS": () => webSocket("wss", ca),
    "gRPC stream": () => chat(ca),
  });

  const newCounts = () => ({ requests: 0, failed: [], dropped: [], closed: 0 });
  let [counts, running] = [newCounts(), true];
  const repeat = async (step) => {
    for (let turn = 0; running; turn++) await step(turn).then(() => sleep(PAUSE));
  };
  const underWay = new Set();
  for (const [name, send] of requesters) {
    void repeat(async (turn) => {
      const request = send(`/${turn}`).catch((error) => counts.failed.push(`${name}: ${error.message}`));
      underWay.add(request);
      await request;
      underWay.delete(request);
      counts.requests++;
    });
  }
  for (const [name, stream] of streamers) {
    void repeat(async () => {
      const ending = await stream().catch((error) => `did not open: ${error.message}`);
      if (ending === CLEAN) counts.closed++;
      else counts.dropped.push(`${name}: ${ending}`);
    });
  }

  return {
    requesters: requesters.length,
    streamers: streamers.length,
    /** What has happened since the last call, with the requests that are now under way. */
    async take() {
      await Promise.all(underWay);
      const taken = counts;
      counts = newCounts();
      return taken;
    },
    stop() {
      running = false;
    },
  };
}
