import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { stringify } from "yaml";
import { cli, ROOT, scratchDirectory } from "../support/lintel.ts";
import { route, to } from "../support/objects.ts";

const input = stringify(route("shop", { ingressClassName: "other", rules: [to("api"), to("api", { upstraem: {} })] }));

test("it exits with 0 without errors, 1 with them, and 2 for a wrong call", async () => {
  expect(await cli(["validate", join(ROOT, "examples/quickstart")])).toMatchObject({
    code: 0,
    stdout: "4 objects, 0 errors, 0 warnings\n",
  });
  expect((await cli(["validate", "-"], { input })).code).toBe(1);
  for (const args of [[], ["missing.yaml"], [scratchDirectory()], ["--output=xml", "-"]])
    expect((await cli(["validate", ...args])).code).toBe(2);
});

test("a class flag narrows what counts", async () => {
  expect(await cli(["validate", "--ingress-class=lintel", "-"], { input })).toMatchObject({
    code: 0,
    stdout: "0 objects, 0 errors, 0 warnings\n",
  });
});

test("JSON output gives each object's diagnostics, and stands in for a file that cannot be read", async () => {
  const broken = join(scratchDirectory(), "broken.yaml");
  writeFileSync(broken, "a: 1\nb: [");
  const { objects } = JSON.parse((await cli(["validate", "--output", "json", "-", broken], { input })).stdout);
  expect(objects).toMatchObject([
    { kind: "Route", namespace: "default", name: "shop" },
    { kind: "File", name: broken, diagnostics: [{ reason: "Unreadable", line: 2 }] },
  ]);
  const message = 'unknown field; did you mean "upstream"?';
  expect(objects[0].diagnostics[0]).toEqual({
    severity: "error",
    field: "spec.rules[1].upstraem",
    reason: "UnknownField",
    message,
    file: "stdin",
    line: 14,
  });
});
