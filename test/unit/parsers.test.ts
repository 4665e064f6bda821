import { once } from "node:events";
import { connect } from "node:tls";
import { inspect } from "node:util";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { isLocalAddress } from "../../src/network/addresses.ts";
import { readClientHello } from "../../src/proxy/listeners/client-hello.ts";
import { readProxyHeader } from "../../src/proxy/listeners/proxy-protocol.ts";
import { resolveDotSegments } from "../../src/table/path.ts";
import { Sensitive } from "../../src/table/sensitive.ts";
import { tcpBackend } from "../support/backends.ts";

const SEEDED = { seed: 20261220, numRuns: 3000 };

async function realClientHello() {
  const { server, port } = await tcpBackend(() => {});
  const client = connect({ port, host: "127.0.0.1", servername: "shop.test", ALPNProtocols: ["h2", "http/1.1"] }).on(
    "error",
    () => {},
  );
  const [hello] = await once((await once(server, "connection"))[0], "data");
  client.destroy();
  return hello;
}

const record = (payload) =>
  Buffer.concat([Buffer.from([22, 3, 1, payload.length >> 8, payload.length & 255]), payload]);

test("a ClientHello is read whole or across records, and any part of one asks for more", async () => {
  const hello = await realClientHello();
  const split = Buffer.concat([
    record(hello.subarray(5, 7)),
    record(hello.subarray(7, 90)),
    record(hello.subarray(90)),
  ]);
  for (const bytes of [hello, split]) {
    expect(readClientHello(bytes)).toEqual({
      value: { serverName: "shop.test", protocols: ["h2", "http/1.1"] },
      consumed: 0,
    });
    expect(new Set(Array.from(bytes, (_, length) => readClientHello(bytes.subarray(0, length))))).toEqual(
      new Set([undefined]),
    );
  }
  expect(readClientHello(Buffer.concat(new Array(100).fill(record(Buffer.alloc(0))))).value).toBe("invalid");
});

test.for([
  "PROXY TCP4 ::1 ::1 1 2\r\n",
  "PROXY TCP4 192.0.2.1 192.0.2.2 70000 2\r\n",
  "PROXY TCP4 999.0.0.1 192.0.2.2 1 2\r\n",
  `PROXY ${"x".repeat(110)}`,
  "GET /",
])("%j is no PROXY header", (text) => expect(readProxyHeader(Buffer.from(text)).value).toBe("invalid"));

test("dot segments resolve as the URL standard resolves them", async () => {
  const path = fc
    .array(fc.constantFrom("a", "b.", ".", "..", "%2e", ".%2E", "%2e%2e", "...", "", "%2F"), { minLength: 1 })
    .map((segments) => `/${segments.join("/")}`);
  await fc.assert(
    fc.property(path, (text) => resolveDotSegments(text) === new URL(`http://host${text}`).pathname),
    SEEDED,
  );
});

test("the address guard knows loopback, link-local and metadata addresses in every spelling", () => {
  const local = [
    "127.0.0.1",
    "127.9.9.9",
    "0.0.0.0",
    "169.254.169.254",
    "100.100.100.200",
    "::1",
    "0:0:0:0:0:0:0:1",
    "::",
    "fe80::1",
    "fd00:ec2::254",
    "::ffff:127.0.0.1",
    "::ffff:a9fe:a9fe",
  ];
  expect(local.filter((address) => !isLocalAddress(address))).toEqual([]);
  expect(["10.244.0.1", "192.0.2.1", "100.64.0.1", "2001:db8::1", "fd00:10:244::1"].filter(isLocalAddress)).toEqual([]);
});

test("a secret in the table redacts itself", () => {
  const secret = new Sensitive("hunter2");
  expect([`${secret}`, JSON.stringify({ secret }), inspect(new Map([["key", secret]]))].join()).not.toContain(
    "hunter2",
  );
  expect(secret.reveal()).toBe("hunter2");
});
