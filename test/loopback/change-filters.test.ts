import { expect } from "vitest";
import { echo } from "../support/backends.ts";
import { serveExample } from "../support/examples.ts";
import { startLintel } from "../support/lintel.ts";
import { secret, site } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";

const test = testWithLintel();

test("headers are set, added and removed, with placeholders and a Secret's value", async ({ lintel }) => {
  const ask = await serveExample(lintel, "change");
  const { json, headers } = await ask("/api/x", {
    headers: { "X-Debug": "1", X_Client: "forged", "X-Client": "forged", "X-Trail": "first", "X-Request-ID": "id-7" },
  });
  expect(json.headers).toMatchObject({
    "x-client": "127.0.0.1",
    "x-api-key": "Key example-token",
    "x-trail": expect.stringMatching(/^first, change\.localhost\/api\/x id-7 [-\da-f]{36}$/),
  });
  expect(JSON.stringify(json.headers)).not.toMatch(/forged|x-debug/);
  expect([headers["x-frame-options"], headers.server, headers["cache-control"]]).toEqual([
    "DENY",
    undefined,
    "private",
  ]);
  expect((await ask("/ping", { method: "HEAD" })).headers["cache-control"]).toBe("private");

  await lintel.apply(secret("upstream", { token: "two\r\nX-Injected: lines" }));
  expect((await ask("/api")).json.headers["x-api-key"]).toBe("Key two%0D%0AX-Injected: lines");
  await lintel.delete("Secret upstream");
  expect((await ask("/api")).reason).toBe("broken-rule");
});

test.for([
  ["/api", {}, "/v2"],
  ["/api/", {}, "/v2/"],
  ["//%61pi/a%20b;c?q=1", {}, "/v2/a%20b;c?q=1"],
  ["/api/..%2Fsecret", {}, 400],
  ["/users/a&b=c?x=1&y", { "X-Team": "red/../x?#" }, 400],
  ["/users/a&b=c?x=1&y", { "X-Team": "r/d?#" }, "/people/r%2Fd%3F%23/card?id=a%26b%3Dc&x=1&y"],
  ["/users/7", { "X-Team": ".." }, 400],
  ["/img/a/b%20c.jpeg?w=1", {}, "/images/a/b%20c.jpg?w=1"],
  ["/img/a.png", {}, "/img/a.png"],
])("%s with %j is rewritten to %s", async ([path, headers, expected], { lintel }) => {
  const { json, status } = await (await serveExample(lintel, "change"))(path, { headers });
  expect(json?.url ?? status).toBe(expected);
});

test("a rewritten Host leaves the client's in X-Forwarded-Host", async ({ lintel }) => {
  const { json } = await (await serveExample(lintel, "change"))("/api");
  expect(json.headers).toMatchObject({ host: "api.internal", "x-forwarded-host": "change.localhost" });
});

test.for([false, true])(
  "bodies are replaced, the response's only when its match holds (HTTP/2: %s)",
  async (h2, { lintel }) => {
    const ask = await serveExample(lintel, "change");
    const { json } = await ask("/ping", {
      h2,
      method: "POST",
      body: "x".repeat(1000),
      headers: { "x-name": 'a"b', "content-encoding": "gzip" },
    });
    expect([JSON.parse(json.body), json.headers["content-type"], json.headers["content-encoding"]]).toEqual([
      { from: 'a"b' },
      "application/json",
      undefined,
    ]);
    expect(await ask("/ping", { h2, method: "DELETE" })).toMatchObject({
      text: "done",
      headers: { "content-length": "4" },
    });
  },
);

test("a variable of the controller can be a placeholder", async () => {
  const lintel = await startLintel([], { env: { REGION: "north" } });
  await lintel.apply(
    site("app", await echo(), { filters: [{ requestHeaders: { set: { "X-Region": "{env.REGION}" } } }] }),
  );
  expect((await lintel.request("http://app.test/")).json.headers["x-region"]).toBe("north");
});

test("HSTS is sent over HTTPS alone, in place of the backend's", async ({ lintel }) => {
  await lintel.apply(site("app", await echo(), {}, { tls: { redirect: false, hsts: { includeSubDomains: true } } }));
  const sent = async (scheme) => (await lintel.request(`${scheme}://app.test/`)).headers["strict-transport-security"];
  expect([await sent("https"), await sent("http")]).toEqual(["max-age=31536000; includeSubDomains", undefined]);
});
