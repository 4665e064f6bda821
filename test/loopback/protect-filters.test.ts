import { exportJWK, exportSPKI, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import { expect } from "vitest";
import { backend, deadEndpoint, echo } from "../support/backends.ts";
import { serveExample } from "../support/examples.ts";
import { startLintel } from "../support/lintel.ts";
import { secret, site } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";
import { inTurn } from "../support/waiting.ts";

const test = testWithLintel();

const basic = (credentials, more = {}) => ({
  headers: { Authorization: `Basic ${Buffer.from(credentials).toString("base64")}`, ...more },
});
const bearer = (token, more = {}) => ({ headers: { Authorization: `Bearer ${token}`, ...more } });
const EXAMPLE_KEY = Buffer.from("an example key, not for real use");
const CLAIMS = { iss: "https://login.example.com", aud: "api", sub: "zoë", groups: ["a", "b"] };
const sign = (claims, key = EXAMPLE_KEY, header = { alg: "HS256" }) =>
  new SignJWT({ ...CLAIMS, ...claims }).setProtectedHeader(header).sign(key);

test("addresses and user agents are kept out", async ({ lintel }) => {
  const ask = await serveExample(lintel, "protect");
  const from = async (localAddress) =>
    (await ask("/internal", { localAddress, headers: { "X-Forwarded-For": "127.0.0.1" } })).status;
  expect([await from("127.0.0.8"), await from("127.0.0.9"), await from("127.0.1.1")]).toEqual([200, 403, 403]);
  const as = async (agent) => (await ask("/", { headers: { "User-Agent": agent } })).status;
  expect([await as("A BadBot/2"), await as("scraper/1"), await as("not a scraper/1")]).toEqual([403, 403, 200]);
});

test("no spelling of a path sheds its protection", async ({ lintel }) => {
  const ask = await serveExample(lintel, "protect");
  const spellings = {
    "/admin/public/a": 200,
    "/admin/public/../x": 401,
    "/admin/public/..%2Fx": 401,
    "/admin/public/..;/x": 401,
    "/%61dmin": 401,
    "/admin%2Fx": 400,
    "/admin;a/x": 400,
    "/x/..%5Cadmin": 400,
    "/a%2Fb;c": 200,
  };
  for (const [path, status] of Object.entries(spellings)) expect((await ask(path)).status, path).toBe(status);
});

test("CORS answers preflights ahead of authentication, and marks refusals too", async ({ lintel }) => {
  const ask = await serveExample(
    lintel,
    "protect",
    await backend((_, response) => response.writeHead(200, { "Access-Control-Allow-Origin": "*" }).end()),
  );
  const Origin = "https://shop.example.com";
  const preflight = await ask("/admin", {
    method: "OPTIONS",
    headers: { Origin, "Access-Control-Request-Method": "PUT", "Access-Control-Request-Headers": "authorization" },
  });
  const granted = { "access-control-allow-origin": Origin, "access-control-allow-credentials": "true", vary: "Origin" };
  expect(preflight).toMatchObject({
    status: 204,
    headers: { ...granted, "access-control-allow-headers": "authorization", "access-control-max-age": "600" },
  });
  expect(await ask("/admin", { headers: { Origin } })).toMatchObject({
    status: 401,
    headers: { ...granted, "access-control-expose-headers": "X-Total" },
  });
  for (const stranger of [
    "https://example.com.evil.test",
    "https://shopxexample.com",
    "http://shop.example.com",
    "null",
  ]) {
    expect((await ask("/", { headers: { Origin: stranger } })).headers).not.toHaveProperty(
      "access-control-allow-origin",
    );
  }
});

// Made by Apache's htpasswd with -B, -m and -s.
test.for([
  ["bcrypt", "$2y$05$8x1COUyUBBW.tbxJSgxF/eSpLbwlquGSt45RdMDFPCnP0T8p3Q9.O"],
  ["apr1", "$apr1$D7ZHZeET$p99LdgRfwV3xm0.21tRoH0"],
  ["SHA", "{SHA}bGkQtTTkOUsshX+8+f+zizTHrUw="],
])(
  "basic auth checks a %s hash, names the user, and keeps the password from the backend",
  async ([, hash], { lintel }) => {
    const ask = await serveExample(lintel, "protect");
    await lintel.apply(secret("users", { auth: `\uFEFF# people\r\nann:${hash}\r\n` }));
    expect(await ask("/admin")).toMatchObject({
      status: 401,
      headers: { "www-authenticate": expect.stringMatching(/^Basic realm="Restricted"/) },
    });
    for (const _ of ["checked", "remembered"]) {
      const { headers } = (await ask("/admin", basic("ann:pä:ss", { "X-User": "root", X_User: "root" }))).json;
      expect([headers["x-user"], headers.x_user, headers.authorization]).toEqual(["ann", undefined, undefined]);
      for (const wrong of ["ann:wrong", "bob:pä:ss", "ann"])
        expect((await ask("/admin", basic(wrong))).status).toBe(401);
    }
    await lintel.apply(secret("users", { auth: "ann:plain" }));
    expect((await ask("/admin", basic("ann:pä:ss"))).status).toBe(500);
  },
);

test("an identity header is removed even where its filter is skipped", async ({ lintel }) => {
  const ask = await serveExample(lintel, "protect");
  expect((await ask("/admin/public", { headers: { "X-User": "root" } })).json.headers).not.toHaveProperty("x-user");
});

test("a JWT's claims become headers, and any fault in it gets 401", async ({ lintel }) => {
  const ask = await serveExample(lintel, "protect");
  const { json } = await ask("/api", bearer(await sign({}), { "X-Groups": "admins" }));
  expect([Buffer.from(json.headers["x-user"], "latin1").toString(), json.headers["x-groups"]]).toEqual(["zoë", "a,b"]);
  const bare = await ask(
    "/api",
    bearer(await sign({ sub: "a\r\nX-Admin: 1", groups: undefined }), { "X-Groups": "admins" }),
  );
  expect([bare.json.headers["x-user"], bare.json.headers["x-groups"]]).toEqual(["a%0D%0AX-Admin: 1", undefined]);

  const faulty = await Promise.all([
    sign({ iss: "other" }),
    sign({ aud: "other" }),
    sign({ exp: 1 }),
    sign({}, Buffer.alloc(32)),
    new UnsecuredJWT(CLAIMS).encode(),
    "garbage",
  ]);
  for (const token of faulty)
    expect(await ask("/api", bearer(token))).toMatchObject({
      status: 401,
      headers: { "www-authenticate": 'Bearer error="invalid_token"' },
    });
  expect((await ask("/api")).status).toBe(401);
});

test("a public key in a Secret verifies tokens, and cannot be used to sign one", async ({ lintel }) => {
  const { publicKey, privateKey } = await generateKeyPair("ES256");
  const ask = await serveExample(lintel, "protect");
  for (const key of [await exportSPKI(publicKey), JSON.stringify({ keys: [await exportJWK(publicKey)] })]) {
    await lintel.apply(secret("signing", { key }));
    expect((await ask("/api", bearer(await sign({}, privateKey, { alg: "ES256" })))).status).toBe(200);
    expect((await ask("/api", bearer(await sign({}, Buffer.from(key))))).status).toBe(401);
  }
});

test("keys from a JWKS are fetched once, and a JWKS that is away means 503", async ({ lintel }) => {
  const { publicKey, privateKey } = await generateKeyPair("RS256");
  const keys = JSON.stringify({ keys: [{ ...(await exportJWK(publicKey)), kid: "k1" }] });
  let fetches = 0;
  const issuer = await backend((_, response) => response.end(keys, () => fetches++));
  const cookie = { headers: { Cookie: `session=${await sign({}, privateKey, { alg: "RS256", kid: "k1" })}` } };
  const trusting = async ({ port }) =>
    lintel.apply(
      site("app", await echo("app"), {
        filters: [{ jwt: { jwksUrl: `http://127.0.0.1:${port}/keys`, cookie: "session" } }],
      }),
    );
  await trusting(issuer);
  expect([await inTurn(3, () => lintel.servedBy("http://app.test/", cookie)), fetches]).toEqual([
    ["app", "app", "app"],
    1,
  ]);
  await trusting(await deadEndpoint());
  expect(await lintel.servedBy("http://app.test/", cookie)).toBe(503);
});

test("forward auth follows the conventions of oauth2-proxy and Authelia", async ({ lintel }) => {
  const answers = {
    good: [202, { "X-Auth-Request-User": "ann", "X-Other": "no", "Set-Cookie": "session=refreshed" }],
    none: [401, {}],
    authelia: [302, { Location: "https://auth.test/?rd=x" }],
    banned: [403, {}],
    broken: [500, {}],
  };
  let asked;
  const service = await backend(({ headers, method }, response) => {
    asked = { ...headers, method };
    response.writeHead(...answers[headers.cookie]).end("its own words");
  });
  const ask = await serveExample(lintel, "protect", await echo(), service);
  const as = (cookie) =>
    ask("/portal/a?b=c", {
      method: "POST",
      body: "payload",
      headers: { cookie, "Remote-Groups": "admins", "X-Original-URL": "/public" },
    });

  const { json, headers } = await as("good");
  const url = "http://protect.localhost/portal/a?b=c";
  expect(asked).toMatchObject({
    method: "GET",
    "x-original-url": url,
    "x-original-method": "POST",
    "x-forwarded-method": "POST",
    "x-forwarded-uri": "/portal/a?b=c",
    "x-forwarded-host": "protect.localhost",
    "x-forwarded-proto": "http",
  });
  expect([
    json.body,
    json.headers["x-auth-request-user"],
    json.headers["remote-groups"],
    json.headers["x-other"],
    headers["set-cookie"],
  ]).toEqual(["payload", "ann", undefined, undefined, ["session=refreshed"]]);
  expect(await as("none")).toMatchObject({
    status: 302,
    headers: { location: `https://login.example.com/oauth2/start?rd=${encodeURIComponent(url)}` },
  });
  expect(await as("authelia")).toMatchObject({ status: 302, headers: { location: "https://auth.test/?rd=x" } });
  expect(await as("banned")).toMatchObject({ status: 403, text: "its own words" });
  expect((await as("broken")).reason).toBe("auth-unavailable");
  service.kill();
  expect((await as("good")).reason).toBe("auth-unavailable");
});

test("where tenants are not the operator, an auth service on loopback is not called", async () => {
  const lintel = await startLintel([], { env: { LINTEL_ALLOW_LOCAL_BACKENDS: "false" } });
  const service = await echo();
  for (const host of ["127.0.0.1", "localhost", "2130706433"]) {
    await lintel.apply(
      site("app", await echo(), { filters: [{ forwardAuth: { url: `http://${host}:${service.port}/` } }] }),
    );
    expect(await lintel.servedBy("http://app.test/")).toBe(503);
  }
  expect(service.connections()).toBe(0);
});
