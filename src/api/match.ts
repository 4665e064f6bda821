import { z } from "zod";
import { ifValid } from "./fields.ts";

const path = z.strictObject({
  type: z
    .enum(["PathPrefix", "Exact"])
    .default("PathPrefix")
    .describe("PathPrefix matches whole segments: /api takes /api/v1 but not /apis."),
  value: z
    .string()
    .max(1024)
    .regex(/^\/[^?#]*$/, "must start with / and have no query or fragment")
    .describe("The path, matched case-sensitively."),
});

export const match = z.strictObject({
  path: path.optional().describe("Default: every path."),
});

export type MatchSpec = z.output<typeof match>;

/** A faulty match is widened to its path, or to every path, so that nothing it meant to take gets past it. */
export const matchOutline: z.ZodType<MatchSpec> = match.or(
  z
    .object({ path: ifValid(z.object({ type: path.shape.type.catch("PathPrefix"), value: path.shape.value })) })
    .catch({}),
);
