import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { cli, startLintel } from "../support/lintel.ts";

const migrate = (input, ...flags) => cli(["migrate", "caddy", ...flags, "-"], { input });

test("what cannot be carried over is named by line, and what it guarded is closed", async () => {
  const { code, stdout, stderr } = await migrate(`shop.example.com {
    log
    basic_auth /admin/* {
      ada $2a$14$hash
    }
    @odd expression {method} == "GET"
    handle /odd/* {
      respond @odd 403
    }
    respond "open"
  }`);
  expect(code).toBe(1);
  expect(stderr.split("\n")).toEqual([
    expect.stringMatching(/^-:2: log is left out/),
    expect.stringMatching(/^-:3: basic_auth: .* get 500/),
    expect.stringMatching(/^-:8: respond: the matcher expression on line 6 /),
    "",
  ]);
  const [route] = parseAllDocuments(stdout).map((document) => document.toJS());
  expect(route.spec).toMatchObject({ hostnames: ["shop.example.com"], tls: { acme: true } });
  const lintel = await startLintel();
  await lintel.apply(route);
  const statuses = await Promise.all(
    ["/admin/x", "/odd/x", "/"].map((path) => lintel.servedBy(`https://shop.example.com${path}`)),
  );
  expect(statuses).toEqual([500, 500, 200]);
});

test("JSON's losses have their lines too", async () => {
  const config = {
    apps: { http: { servers: { one: { listen: [":80"], routes: [{ handle: [{ handler: "authentication" }] }] } } } },
  };
  const { stdout } = await migrate(JSON.stringify(config, null, 1), "--output=json");
  expect(JSON.parse(stdout).objects).toMatchObject([
    { verdict: "blocked", diagnostics: [{ line: 12, message: expect.stringContaining("authentication") }] },
  ]);
});

test("a site without braces, in Windows' line endings, makes valid manifests", async () => {
  const { code, stdout } = await migrate("\uFEFF:80\r\nreverse_proxy app:8080\r\n");
  expect([code, (await cli(["validate", "-"], { input: stdout })).code]).toEqual([0, 0]);
  expect(parseAllDocuments(stdout)[0].toJS().spec.rules).toMatchObject([
    { backendRefs: [{ name: "app", port: 8080 }] },
  ]);
});

test.for([
  ["a.test {\n respond 200\n", "-:1: this block is not closed"],
  ['a.test {\n respond "x\n}', "-:2: a quote is not closed"],
  ['{"apps": {}}', "-:1: apps.http"],
  [`:80\nrespond <<${"E".repeat(101)}\n`, "-:2: a heredoc's marker"],
  ["# nothing", "-: it has no site"],
])("%j is refused with its place", async ([input, message]) => {
  expect(await migrate(input)).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining(message) });
});
