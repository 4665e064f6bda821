import { z } from "zod";
import { constrained, exactlyOneOf } from "../fields.ts";
import { when } from "../match.ts";
import { pluginUse } from "../references.ts";
import { CHANGING_FILTERS } from "./change.ts";
import { LIMITING_FILTERS } from "./limit.ts";
import { PROTECTING_FILTERS } from "./protect.ts";
import { SERVING_FILTERS } from "./serve.ts";
import { session } from "./session.ts";

const specs = z.strictObject({
  ...CHANGING_FILTERS,
  ...LIMITING_FILTERS,
  ...PROTECTING_FILTERS,
  ...SERVING_FILTERS,
  session: session.describe(
    "Looks the client's session up in Redis, and sends its credentials to the backend as Basic authorization.",
  ),
  plugin: pluginUse.describe("Runs a filter of a plugin that the operator has loaded."),
});

export type FilterSpecs = z.output<typeof specs>;
export const FILTER_NAMES = specs.keyof().options;

const filter = constrained(
  z.strictObject({
    when: when.optional().describe("Apply only to what fits all of these fields."),
    ...specs.partial().shape,
  }),
  exactlyOneOf(...FILTER_NAMES),
);

export const filters = z.array(filter).max(24);
export type FilterSpec = z.output<typeof filter>;
