import { Agent } from "node:http";
import { Server } from "node:net";
import { expect, test } from "vitest";
import { backend, echo, webSocketEcho } from "../support/backends.ts";
import { connectHttp2, listenTo } from "../support/clients.ts";
import { startLintel } from "../support/lintel.ts";
import { site, slice } from "../support/objects.ts";
import { steadily } from "../support/waiting.ts";

const URL = "http://app.test/";

/** A server that stops as most do on SIGTERM: no new connections, and the open ones told to close. */
async function gracefulPod(protocol) {
  const sessions = new Set();
  let stopping = false;
  const pod = await backend(
    (request, response) => {
      request.resume().on("end", () => {
        if (stopping && protocol === "HTTP") response.setHeader("Connection", "close");
        response.end();
      });
    },
    { protocol },
  );
  pod.server.on("session", (session) => sessions.add(session));
  const stop = () => {
    stopping = true;
    // The base class's close leaves idle connections to their next response.
    Server.prototype.close.call(pod.server);
    for (const session of sessions) session.close();
  };
  return { ...pod, stop };
}

async function abruptPod(protocol) {
  const pod = await backend((request, response) => request.resume().on("end", () => response.end()), { protocol });
  return { ...pod, stop: pod.kill };
}

test.for([
  { protocol: "HTTP", how: "killed", start: abruptPod, methods: ["GET", "PUT"] },
  { protocol: "H2C", how: "killed", start: abruptPod, methods: ["GET", "PUT"] },
  { protocol: "HTTP", how: "stopped", start: gracefulPod, methods: ["GET", "POST"] },
  { protocol: "H2C", how: "stopped", start: gracefulPod, methods: ["GET", "POST"] },
])(
  "no request fails while $protocol backends are $how 20 times, each before its removal is known",
  async ({ protocol, start, methods }) => {
    const lintel = await startLintel(["--workers=2", "--access-log=off"]);
    const pods = [await start(protocol), await start(protocol)];
    await lintel.apply(site("app", pods, { upstream: { protocol } }));
    const agent = new Agent({ keepAlive: true });
    const session = connectHttp2("http", { port: lintel.ports.http });
    const load = steadily(16, (client) => {
      const method = methods[client % 2];
      return lintel.servedBy(URL, {
        method,
        body: method === "GET" ? undefined : "payload",
        ...(client < 8 ? { agent } : { session }),
      });
    });

    for (let round = 0; round < 20; round++) {
      const index = round % 2;
      pods[index].stop();
      await load.progress(100);
      pods[index] = await start(protocol);
      await lintel.apply(slice("app", pods[index], index));
      await load.progress(50);
    }
    expect(Object.keys(await load.stop())).toEqual(["200"]);
  },
);

test("a WebSocket and an event stream survive 1,000 table changes", { timeout: 180_000 }, async () => {
  const lintel = await startLintel(["--access-log=off"]);
  let events;
  const endpoints = {
    chat: await webSocketEcho(),
    feed: await backend((_, response) => {
      events = response.writeHead(200, { "Content-Type": "text/event-stream" });
      events.flushHeaders();
    }),
  };
  const other = await echo();
  const objects = (change) =>
    Object.entries(endpoints).flatMap(([name, endpoint]) =>
      site(name, change % 2 ? other : endpoint, { name: `change-${change}` }),
    );
  await lintel.apply(objects(0));
  const socket = await lintel.webSocket("ws://chat.test/");
  const feed = listenTo((await lintel.open("http://feed.test/", { h2: true }).head).stream);

  for (let change = 1; change <= 1000; change++) {
    await lintel.apply(objects(change));
    events.write(`data: ${change}\n\n`);
    expect(await socket.roundTrip(`${change}`)).toBe(`${change}`);
  }
  await feed.until("data: 1000\n");
  expect(feed.text.match(/data/g)).toHaveLength(1000);
});
