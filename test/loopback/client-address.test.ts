import { expect } from "vitest";
import { echo } from "../support/backends.ts";
import { exchangeBytes, rawConnection } from "../support/clients.ts";
import { site } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";

// The whole of 127.0.0.0/8 is loopback, so a test can choose who it comes from.
const [FRONT_PROXY, BALANCER] = ["127.0.0.2", "127.0.0.3"];
const test = testWithLintel(
  `--trusted-proxy=${FRONT_PROXY},10.0.0.0/8`,
  `--proxy-protocol=${BALANCER}/32`,
  "--listener=v6=http://[::1]:0",
);

const GET = "GET / HTTP/1.1\r\nHost: app.test\r\nConnection: close\r\n\r\n";
const v2 = (command, family, ...block) =>
  `\r\n\r\n\0\r\nQUIT\n${String.fromCharCode(command, family, 0, block.length, ...block)}`;
const zeros = (count) => new Array(count).fill(0);

const CLAIMS = {
  "X-Forwarded-For": "198.51.100.1, 192.0.2.7:4711, 10.1.1.1",
  "X-Forwarded-Proto": "https",
  "X-Forwarded-Host": "public.test",
  "X-Forwarded-Prefix": "/app",
  X_Forwarded_For: "198.51.100.1",
  "X-Real-IP": "198.51.100.1",
  Forwarded: "for=198.51.100.1",
};

test("an ordinary client's claims about itself are removed", async ({ lintel }) => {
  await lintel.apply(site("app", await echo()));
  const { json } = await lintel.request("http://app.test/", { headers: CLAIMS });
  expect(json.headers).toMatchObject({
    "x-forwarded-for": "127.0.0.1",
    "x-real-ip": "127.0.0.1",
    "x-forwarded-proto": "http",
  });
  expect(JSON.stringify(json.headers)).not.toMatch(/198\.51|public\.test|prefix/);
});

test("behind trusted proxies, the client is the nearest hop that is not one", async ({ lintel }) => {
  await lintel.apply(site("app", await echo(), {}, { tls: {} }));
  const { json } = await lintel.request("http://app.test/", { headers: CLAIMS, localAddress: FRONT_PROXY });
  expect(json.headers).toMatchObject({
    "x-real-ip": "192.0.2.7",
    "x-forwarded-for": `${CLAIMS["X-Forwarded-For"]}, ${FRONT_PROXY}`,
    "x-forwarded-proto": "https",
    "x-forwarded-host": "public.test",
    "x-forwarded-prefix": "/app",
  });
});

test.for([
  ["version 1", "PROXY TCP4 192.0.2.9 192.0.2.1 5000 80\r\n", "192.0.2.9"],
  ["version 1, IPv6", "PROXY TCP6 2001:db8::9 2001:db8::1 5000 80\r\n", "2001:db8::9"],
  ["version 1, unknown", "PROXY UNKNOWN\r\n", BALANCER],
  ["version 2, with a TLV", v2(0x21, 0x11, 192, 0, 2, 9, ...zeros(8), 4, 0, 1, 0), "192.0.2.9"],
  ["version 2, IPv6", v2(0x21, 0x21, 0x20, 1, 0x0d, 0xb8, ...zeros(11), 9, ...zeros(20)), "2001:db8::9"],
  ["version 2, local", v2(0x20, 0), BALANCER],
])("PROXY protocol %s names the client", async ([, header, client], { lintel }) => {
  await lintel.apply(site("app", await echo()));
  expect(await exchangeBytes(lintel.ports.http, header + GET, { localAddress: BALANCER })).toContain(
    `"x-real-ip":"${client}"`,
  );
});

test("the PROXY header comes before TLS", async ({ lintel }) => {
  await lintel.apply(site("app", await echo()));
  const { socket } = await rawConnection(lintel.ports.https, { localAddress: BALANCER });
  socket.removeAllListeners("data").write("PROXY TCP4 192.0.2.9 192.0.2.1 5000 443\r\n");
  expect((await lintel.request("https://app.test/", { h2: true, socket })).json.headers["x-real-ip"]).toBe("192.0.2.9");
});

test("a PROXY header is required of the balancer, and refused from anyone else", async ({ lintel }) => {
  await lintel.apply(site("app", await echo()));
  expect(await exchangeBytes(lintel.ports.http, GET, { localAddress: BALANCER })).toBe("");
  expect(await exchangeBytes(lintel.ports.http, `PROXY TCP4 192.0.2.9 192.0.2.1 5000 80\r\n${GET}`)).toMatch(
    /^HTTP\/1.1 400/,
  );
});

test("clients and endpoints may be on IPv6", async ({ lintel }) => {
  await lintel.apply(site("app", await echo("v6", { address: "::1" })));
  const { json } = await lintel.request("http://app.test/", { host: "::1", port: lintel.ports.v6 });
  expect(json).toMatchObject({ pod: "::1", headers: { "x-forwarded-for": "::1" } });
});
