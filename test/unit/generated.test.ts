import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { generatedFiles } from "../../scripts/generated-files.ts";
import { routeSchema } from "../../src/api/crd.ts";
import { ROOT } from "../support/lintel.ts";

test.for(Object.entries(generatedFiles()))("%s is what npm run generate writes", ([path, text]) => {
  expect(readFileSync(join(ROOT, path), "utf8")).toBe(text);
});

test("every field of the Route has a description for kubectl explain", () => {
  const undescribed = (schema, path) =>
    Object.entries((schema.items ?? schema).properties ?? {}).flatMap(([name, field]) => [
      ...(field.description ? [] : [`${path}.${name}`]),
      ...undescribed(field, `${path}.${name}`),
    ]);
  expect(undescribed(routeSchema().properties.spec, "spec")).toEqual([]);
});
