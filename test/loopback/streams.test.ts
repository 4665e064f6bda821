// Connections that are forwarded whole.
import { once } from "node:events";
import { expect } from "vitest";
import { deadEndpoint, echo, tcpBackend } from "../support/backends.ts";
import { authority, signed } from "../support/certificates.ts";
import { listenTo, rawConnection, servedCertificate } from "../support/clients.ts";
import { backedBy, route, site, to } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";

const test = testWithLintel("--listener", "db=tcp://127.0.0.1:0");

const tcpRoute = (name, service = "db") => route(name, { tcp: { listener: "db", ...to(service) } });

test("passthrough hands a host's connections over still encrypted, beside hosts that are terminated", async ({
  lintel,
}) => {
  const certificate = await signed("sealed.test");
  const sealed = await echo("sealed", { protocol: "HTTPS", tls: certificate });
  await lintel.apply(site("sealed", sealed, {}, { tls: { passthrough: true } }), site("open", await echo("open")));
  expect((await servedCertificate(lintel.ports.https, "sealed.test")).serialNumber).toBe(certificate.serial);
  const { json } = await lintel.request("https://sealed.test/", { ca: authority.cert });
  expect(json.headers).not.toHaveProperty("x-forwarded-for");
  expect(await lintel.servedBy("https://open.test/")).toBe("open");
});

test("a passthrough backend gets no request that the proxy has decrypted", async ({ lintel }) => {
  await lintel.apply(site("sealed", await echo("sealed"), {}, { tls: { passthrough: true } }));
  expect(await lintel.servedBy("https://sealed.test/", { servername: "other.test" })).toBe(421);
  expect(await lintel.servedBy("http://sealed.test/")).toBe(308);
});

test("a TCP port carries a protocol in which the server speaks first, and passes on a half-close", async ({
  lintel,
}) => {
  const db = await tcpBackend((socket) => {
    const heard = listenTo(socket);
    socket.on("end", () => socket.end(`got ${heard.text}`)).write("welcome ");
  });
  await lintel.apply(tcpRoute("db"), backedBy("db", [await deadEndpoint(), db]));
  for (const _ of ["whichever endpoint", "comes first"]) {
    const client = await rawConnection(lintel.ports.db, { allowHalfOpen: true });
    await client.until("welcome");
    client.socket.end("query");
    expect(await client.closed).toBe("welcome got query");
  }
  expect(await lintel.logged("connection")).toMatchObject({
    listener: "db",
    rule: "Route default/db tcp",
    bytesReceived: 5,
    bytesSent: 17,
  });
});

test("a reset is passed on as a reset", async ({ lintel }) => {
  const db = await tcpBackend((socket) => socket.once("data", () => socket.resetAndDestroy()));
  await lintel.apply(tcpRoute("db"), backedBy("db", db));
  const client = await rawConnection(lintel.ports.db);
  client.send("x");
  expect((await once(client.socket, "error"))[0].code).toBe("ECONNRESET");
});

test("a port belongs to the namespace that claimed it first, and is closed without a Route", async ({ lintel }) => {
  expect(await (await rawConnection(lintel.ports.db)).closed).toBe("");
  await lintel.apply(tcpRoute("z/db"), backedBy("z/db", await tcpBackend((socket) => socket.end("first"))));
  await lintel.apply(tcpRoute("a/db"), backedBy("a/db", await tcpBackend((socket) => socket.end("second"))));
  expect(await (await rawConnection(lintel.ports.db)).closed).toBe("first");
});

test("a Route that names an unknown listener is told which there are", async ({ lintel }) => {
  await lintel.apply(route("typo", { tcp: { listener: "bd", ...to("db") } }));
  expect((await lintel.logged("spec.tcp.listener")).msg).toContain('no tcp listener is named "bd"; there are db');
});
