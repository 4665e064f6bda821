import { once } from "node:events";
import { expect } from "vitest";
import { echo, tcpBackend } from "../support/backends.ts";
import { connectHttp2, listenTo, rawConnection } from "../support/clients.ts";
import { serveExample } from "../support/examples.ts";
import { backedBy, route, site, to } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";

const test = testWithLintel();

const shouting = () =>
  tcpBackend((socket) =>
    socket.on("data", (chunk) => socket.write(String(chunk).toUpperCase())).on("end", () => socket.end()),
  );

async function connectTo(lintel, authority, fields = "", early = "") {
  const client = await rawConnection(lintel.ports.http);
  client.send(`CONNECT ${authority} HTTP/1.1\r\nHost: ${authority}\r\n${fields}\r\n${early}`);
  await client.until("\r\n\r\n");
  return Object.assign(client, { status: Number(client.text.slice(9, 12)) });
}

test("the example's tunnel asks for a proxy's credentials, and then carries bytes both ways", async ({ lintel }) => {
  await serveExample(lintel, "tunnel", await shouting());
  const refused = await connectTo(lintel, "tunnel.localhost:5432");
  expect([refused.status, refused.text]).toEqual([407, expect.stringMatching(/proxy-authenticate: Basic/i)]);
  const client = await connectTo(
    lintel,
    "tunnel.localhost:5432",
    `Proxy-Authorization: Basic ${btoa("ada:sesame")}\r\n`,
    "early ",
  );
  client.socket.end("late");
  expect(await client.closed).toMatch(/^HTTP\/1\.1 200 .*\r\n\r\nEARLY LATE$/s);
});

test("it is no open proxy: only the listed host and port lead anywhere, and only to the listed backend", async ({
  lintel,
}) => {
  const [listed, other] = [await shouting(), await echo("other")];
  await lintel.apply(
    route("any", { rules: [to("db", { connectPorts: [other.port] })] }),
    backedBy("db", listed),
    site("web", other),
  );
  const client = await connectTo(lintel, `127.0.0.1:${other.port}`, "", "hello");
  await client.until("HELLO");
  for (const authority of ["web.test:80", `web.test:${other.port}`, "db.test:22", "db.test"])
    expect((await connectTo(lintel, authority)).status).toBe(405);
  expect([other.connections(), await lintel.servedBy("http://db.test/")]).toEqual([0, 404]);
});

test("a tunnel over HTTP/2 outlives its Route, and a dead backend is a 502", async ({ lintel }) => {
  const db = await shouting();
  await lintel.apply(site("db", db, { connectPorts: [5432] }));
  const stream = connectHttp2("https", { port: lintel.ports.https })
    .request({ ":method": "CONNECT", ":authority": "db.test:5432" })
    .on("error", () => {});
  expect((await once(stream, "response"))[0][":status"]).toBe(200);
  const heard = listenTo(stream);
  await lintel.delete("Route db");
  stream.write("still here");
  await heard.until("STILL HERE");
  db.kill();
  await lintel.apply(site("db", db, { connectPorts: [5432] }));
  expect((await connectTo(lintel, "db.test:5432")).status).toBe(502);
});
