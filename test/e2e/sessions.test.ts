import { createHmac, webcrypto } from "node:crypto";
import { Redis } from "ioredis";
import { SignJWT } from "jose";
import { expect } from "vitest";
import { echo, tcpBackend } from "../support/backends.ts";
import { defer } from "../support/cleanup.ts";
import { serveExample } from "../support/examples.ts";
import { secret, site } from "../support/objects.ts";
import { redisUrl, startRedis } from "../support/redis.ts";
import { freePort } from "../support/servers.ts";
import { testWithLintel } from "../support/shared-lintel.ts";

const KEY = "a key of at least thirty-two bytes";
const ADA = `Basic ${btoa("ada:sesame")}`;

const test = testWithLintel().extend({
  store: async ({}, use) => {
    const port = await freePort();
    const server = await startRedis(port);
    const redis = new Redis(redisUrl(port)).on("error", () => {});
    defer(() => redis.disconnect());
    await use({
      port,
      server,
      url: redisUrl(port),
      put: (key, credentials) => redis.set(key, JSON.stringify({ credentials })),
    });
  },
});

const cookie = (id, key = KEY) => ({
  headers: {
    Cookie: `sid=${encodeURIComponent(`s:${id}.${createHmac("sha256", key).update(id).digest("base64").replace(/=$/, "")}`)}`,
  },
});
const bearer = async (claims, key = KEY) => ({
  headers: {
    Authorization: `Bearer ${await new SignJWT(claims).setProtectedHeader({ alg: "HS256" }).sign(Buffer.from(key))}`,
  },
});
const outcome = ({ json, status }) => json?.headers.authorization ?? status;

async function serve(lintel, url, session, more = {}) {
  const filters = [{ session: { redisRef: { name: "keys" }, ...session } }];
  await lintel.apply(site("app", await echo(), { filters }), secret("keys", { url, key: KEY, ...more }));
  return async (options) => outcome(await lintel.request("http://app.test/", options));
}

test("the example takes a session from a signed cookie, and a forged or unknown one gets 401", async ({
  lintel,
  store,
}) => {
  const ask = await serveExample(lintel, "session", await echo("app", { address: "127.0.0.1" }));
  await lintel.apply(secret("sessions", { key: KEY, url: store.url }));
  await store.put("session:42", "ada:sesame");
  const replies = await Promise.all(
    [cookie("42"), cookie("42", "another key"), cookie("43"), {}].map((options) => ask("/", options)),
  );
  expect(replies.map(outcome)).toEqual([ADA, 401, 401, 401]);
});

test("a verified token's claim names the session", async ({ lintel, store }) => {
  await store.put("one", btoa("ada:sesame"));
  const bySid = await serve(lintel, store.url, { jwt: { secretRef: { name: "keys" } } });
  expect([
    await bySid(await bearer({ sid: "one" })),
    await bySid(await bearer({ sid: "one" }, `not ${KEY}`)),
    await bySid(await bearer({ sub: "one" })),
  ]).toEqual([ADA, 401, 401]);
  const bySubject = await serve(lintel, store.url, { jwt: { secretRef: { name: "keys" }, claim: "sub" } });
  expect(await bySubject(await bearer({ sub: "one" }))).toBe(ADA);
});

test("with a key, credentials are decrypted, and plain or altered ones are refused", async ({ lintel, store }) => {
  const [aes, iv] = [webcrypto.getRandomValues(Buffer.alloc(32)), webcrypto.getRandomValues(Buffer.alloc(12))];
  const key = await webcrypto.subtle.importKey("raw", aes, "AES-GCM", false, ["encrypt"]);
  const sealed = Buffer.concat([
    iv,
    Buffer.from(await webcrypto.subtle.encrypt({ name: "AES-GCM", iv }, key, Buffer.from("ada:sesame"))),
  ]);
  await store.put("sealed", sealed.toString("base64"));
  await store.put("altered", Buffer.from(sealed.with(12, sealed[12] ^ 1)).toString("base64"));
  await store.put("plain", "ada:sesame");
  const ask = await serve(
    lintel,
    store.url,
    { cookie: { name: "sid", secretRef: { name: "keys" } }, encryptionKeyRef: { name: "keys", key: "aes" } },
    { aes: aes.toString("base64") },
  );
  expect([await ask(cookie("sealed")), await ask(cookie("altered")), await ask(cookie("plain"))]).toEqual([
    ADA,
    401,
    401,
  ]);
});

test("a store that is away or floods means 503, and one that is back serves again", async ({ lintel, store }) => {
  const byCookie = { cookie: { name: "sid", secretRef: { name: "keys" } } };
  const ask = await serve(lintel, store.url, byCookie);
  expect(await ask(cookie("42"))).toBe(401);
  await store.server.stop();
  expect(await ask(cookie("42"))).toBe(503);
  await startRedis(store.port);
  await expect.poll(() => ask(cookie("42"))).toBe(401);

  const flood = await tcpBackend((socket) => socket.write(`$1000000000\r\n${"x".repeat(2 ** 20)}`));
  expect(await (await serve(lintel, `redis://${flood.address}:${flood.port}`, byCookie))(cookie("42"))).toBe(503);
});
