import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { parse } from "yaml";
import { echo } from "../support/backends.ts";
import { cli, ROOT } from "../support/lintel.ts";
import { prefix, site, to } from "../support/objects.ts";
import { testWithLintel } from "../support/shared-lintel.ts";

const EXAMPLE = join(ROOT, "examples/plugins");
const LOAD = `--plugin=${EXAMPLE}/plugin.js`;
const test = testWithLintel(LOAD, `--plugin=${ROOT}/test/support/faulty-plugin.js`);

test("the example's predicate picks the rule, and its filter guards it", async ({ lintel }) => {
  await lintel.apply(parse(readFileSync(join(EXAMPLE, "route.yaml"), "utf8")));
  const ask = (query, headers = {}) => lintel.request(`http://plugins.localhost/${query}`, { headers });
  expect([(await ask("?v=1")).text, (await ask("?v=2")).status]).toEqual(["old API\n", 401]);
  expect(await ask("?v=2", { "X-Api-Key": "sesame" })).toMatchObject({
    text: "new API\n",
    headers: { "cache-control": "private" },
  });
  expect((await cli(["explain", "--dir", EXAMPLE, LOAD, "plugins.localhost/?v=1"])).stdout).toContain(
    "the predicate min-version does not match",
  );
});

test("a filter's changes reach the backend, and cannot break the framing", async ({ lintel }) => {
  const filters = [
    { plugin: { name: "api-key", config: { header: "X-Key", keys: ["k"] } } },
    { plugin: { name: "reframes" } },
  ];
  await lintel.apply(site("app", await echo("app"), { filters }));
  const { json } = await lintel.request("http://app.test/", {
    method: "POST",
    body: "text",
    headers: { "X-Key": "k", "X-Other": "1" },
  });
  expect([json.body, json.headers["x-key"], json.headers["x-other"]]).toEqual(["text", undefined, "1"]);
});

const throwing = { predicates: [{ name: "throws" }] };
const at = (more) => ({ matches: [{ path: { value: "/bad" }, ...more }] });

test.for([
  ...["throws", "rejects", "late", "nonsense", "injects"].map((name) => [
    `filter ${name}`,
    { ...at(), filters: [{ plugin: { name } }] },
  ]),
  ["filter unmade", { ...at(), filters: [{ plugin: { name: "unmade" } }] }, "broken-rule"],
  ["predicate throws", at(throwing)],
  ["predicate rejects", at({ predicates: [{ name: "rejects" }] })],
  ["predicate of a response filter", { ...at(), filters: [{ when: throwing, responseHeaders: { set: { A: "b" } } }] }],
])("%s fails its own request alone", async ([, rule, reason = "plugin-failed"], { lintel }) => {
  await lintel.apply(site("app", await echo("app"), {}, { rules: [to("app", rule), to("app")] }));
  expect(await lintel.request("http://app.test/bad")).toMatchObject({ status: 500, reason });
  await lintel.logged("a plugin failed");
  expect([await lintel.servedBy("http://app.test/"), await lintel.metric("lintel_worker_restarts_total")]).toEqual([
    "app",
    0,
  ]);
});

test("a config that does not fit the plugin's schema is placed and explained, and fails closed", async ({ lintel }) => {
  const wrong = { ...at({ predicates: [{ name: "missing" }] }) };
  const objects = site(
    "app",
    await echo("app"),
    {},
    {
      rules: [
        to("app", wrong),
        to("app", { ...prefix("/keys"), filters: [{ plugin: { name: "api-key", config: { keys: "k" } } }] }),
        to("app"),
      ],
    },
  );
  const { code, stdout } = await cli(["validate", LOAD, "-"], { input: JSON.stringify(objects) });
  expect(code).toBe(1);
  expect(stdout).toContain("spec.rules[1].filters[0].plugin.config.keys: must be a list, not text");
  expect(stdout).toContain('spec.rules[0].matches[0].predicates[0].name: no plugin has "missing"');
  await lintel.apply(objects);
  expect([await lintel.servedBy("http://app.test/bad"), await lintel.servedBy("http://app.test/keys")]).toEqual([
    500, 500,
  ]);
});

test.for([
  ["missing.js", "cannot load --plugin"],
  [join(ROOT, "dist/api/classes.js"), "must export a default object"],
])("--plugin %s stops the start", async ([file, message]) => {
  expect(await cli(["run", "--dir", EXAMPLE, "--plugin", file])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(message),
  });
});
