import { randomBytes } from "node:crypto";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { echo } from "../support/backends.ts";
import { serveExample } from "../support/examples.ts";
import { scratchDirectory } from "../support/lintel.ts";
import { configMap, prefix, route } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";
import { inTurn, tally } from "../support/waiting.ts";

const test = testWithLintel();

test("a weighted backend has filters of its own", async ({ lintel }) => {
  const ask = await serveExample(lintel, "actions", await echo("app"), await echo("next"));
  const responses = await inTurn(8, () => ask("/"));
  expect(tally(responses.map(({ json, headers }) => `${json.name} ${headers["x-canary"]}`))).toEqual({
    "app undefined": 6,
    "next true": 2,
  });
});

test("a redirect takes captures, none of which can lead to another host or path", async ({ lintel }) => {
  const ask = await serveExample(lintel, "actions");
  const outcome = async (path, options = {}) =>
    ask(path, options).then(({ status, headers }) => [status, headers.location]);
  expect(await outcome("/blog/2026/a%3Fb%0D%0A?x=1")).toEqual([
    301,
    "https://2026.blog.example.com/posts/a%3Fb%0D%0A?x=1",
  ]);
  expect(await outcome("/old/a%20b?q", { headers: { Host: "actions.localhost:81" } })).toEqual([
    302,
    "http://actions.localhost:81/a%20b?q",
  ]);
  expect(await outcome("/old//evil.test")).toEqual([302, "http://actions.localhost//evil.test"]);
  for (const path of ["/blog/evil.test%23/x", "/blog/evil.test/x", "/blog/2026/..%2F..%2Fx"])
    expect(await outcome(path)).toEqual([400, undefined]);
});

test("a direct response escapes values for its media type", async ({ lintel }) => {
  const ask = await serveExample(lintel, "actions");
  const agent = '", "admin": true, "x": "\\ é';
  const version = await ask("/version", { headers: { "User-Agent": Buffer.from(agent).toString("latin1") } });
  expect(version).toMatchObject({ status: 200, headers: { "cache-control": "no-store" } });
  expect(version.json).toEqual({ version: 3, agent, literal: "{name}" });
  expect(await ask("/hello", { headers: { "X-Name": "<script>" } })).toMatchObject({
    status: 203,
    text: "<p>Hello, &#60;script&#62;</p>",
  });
});

test("a ConfigMap's files have types, an index, tags, ranges and a fallback, and follow an edit", async ({
  lintel,
}) => {
  const ask = await serveExample(lintel, "actions");
  const script = await ask("/app/app.js");
  expect(script.headers).toMatchObject({
    "content-type": "text/javascript; charset=utf-8",
    "cache-control": "max-age=3600",
  });
  const { etag } = script.headers;
  const scriptWith = (headers) => ask("/app/app.js", { headers });
  expect((await scriptWith({ "If-None-Match": `"other", W/${etag}` })).status).toBe(304);
  expect(await scriptWith({ Range: "bytes=13-15" })).toMatchObject({
    status: 206,
    text: "012",
    headers: { "content-range": "bytes 13-15/26" },
  });
  expect(await scriptWith({ Range: "bytes=-3", "If-Range": etag })).toMatchObject({ status: 206, text: '");' });
  expect((await scriptWith({ Range: "bytes=-3", "If-Range": '"stale"' })).status).toBe(200);
  expect(await scriptWith({ Range: "bytes=99-" })).toMatchObject({
    status: 416,
    headers: { "content-range": "bytes */26" },
  });
  expect(await ask("/app/app.js", { method: "HEAD" })).toMatchObject({ text: "", headers: { "content-length": "26" } });
  expect(await ask("/app?x")).toMatchObject({ status: 301, headers: { location: "./app/?x" } });
  for (const path of ["/app/", "/app/orders/7"]) expect((await ask(path)).text).toBe("<h1>The app</h1>");
  expect([(await ask("/app/missing.js")).status, (await ask("/app/", { method: "POST" })).status]).toEqual([404, 405]);

  await lintel.apply(configMap("site", { "app.js": "edited" }));
  expect(await scriptWith({ "If-None-Match": etag })).toMatchObject({ status: 200, text: "edited" });
});

test("a directory is served whole, and there is no way out of it", async ({ lintel }) => {
  const outside = scratchDirectory();
  const root = join(outside, "public");
  const large = randomBytes(3_000_000);
  mkdirSync(join(root, "docs"), { recursive: true });
  const files = {
    "../secret.txt": "secret",
    ".env": "secret",
    "docs/index.html": "docs",
    "café.txt": "coffee",
    "large.bin": large,
    "empty.txt": "",
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(root, name), content);
  symlinkSync("../secret.txt", join(root, "escape.txt"));
  symlinkSync("café.txt", join(root, "link.txt"));
  await lintel.apply(
    route("files", { hostnames: ["files.test"], rules: [{ ...prefix("/files"), static: { directory: root } }] }),
  );
  const ask = (path, options = {}) => lintel.request(`http://files.test/files/${path}`, options);

  expect(
    await Promise.all(["docs/", "caf%C3%A9.txt", "link.txt", "empty.txt"].map(async (path) => (await ask(path)).text)),
  ).toEqual(["docs", "coffee", "coffee", ""]);
  for (const h2 of [false, true]) expect((await ask("large.bin", { h2 })).bytes.equals(large)).toBe(true);
  const modified = (await ask("link.txt")).headers["last-modified"];
  expect((await ask("link.txt", { headers: { "If-Modified-Since": modified } })).status).toBe(304);
  for (const path of [
    "../secret.txt",
    "%2e%2e/secret.txt",
    "..%2Fsecret.txt",
    "..%5Csecret.txt",
    "docs/%252e%252e/x",
    "escape.txt",
    ".env",
    "%2eenv",
    "%ff",
    "x".repeat(300),
  ]) {
    expect((await ask(path)).status, path).toBe(404);
  }
});
