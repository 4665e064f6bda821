import { z } from "zod";
import { nameIn, templateSegments } from "../table/path-template.ts";
import { cidrs, constrained, ifValid, patternProblem, statusCode, token } from "./fields.ts";
import { pluginUse } from "./references.ts";

const pathFields = z.strictObject({
  type: z
    .enum(["PathPrefix", "Exact", "Template", "RegularExpression"])
    .default("PathPrefix")
    .describe(
      "PathPrefix matches whole segments. A Template has {name} segments and may end in {name...} or *. A RegularExpression is RE2 with lookaround, and must match the whole path.",
    ),
  value: z.string().max(1024).describe("The path, matched case-sensitively."),
});

function templateProblem(value: string): string | undefined {
  const segments = templateSegments(value);
  const names = segments.flatMap((segment) => nameIn(segment) ?? []);
  if (segments.some((segment) => "literal" in segment && /[{}*]/.test(segment.literal)))
    return "a parameter must be a whole segment, as in /items/{id}";
  if (segments.slice(0, -1).some((segment) => "rest" in segment)) return "a wildcard must be the last segment";
  return new Set(names).size < names.length ? "a parameter's name is used twice" : undefined;
}

const path = constrained(pathFields, {
  cel: "self.type == 'RegularExpression' || self.value.startsWith('/')",
  holds: ({ type, value }) => type === "RegularExpression" || value.startsWith("/"),
  message: "the value must start with /",
}).superRefine(({ type, value }, context) => {
  const plainProblem = /[?#]/.test(value) ? "must have no query or fragment; use queryParams" : undefined;
  const message =
    type === "RegularExpression"
      ? patternProblem(value)
      : (plainProblem ?? (type === "Template" ? templateProblem(value) : undefined));
  if (message) context.addIssue({ code: "custom", path: ["value"], message });
});

const valueMatches = (name: z.ZodString) =>
  z
    .array(
      z
        .strictObject({
          name: name.describe("Its name."),
          type: z
            .enum(["Exact", "RegularExpression"])
            .optional()
            .describe("A regular expression must match the whole value. Default: Exact."),
          value: z.string().max(4096).optional().describe("Default: any value, so that it need only be present."),
          negate: z.boolean().optional().describe("Match exactly when this entry otherwise would not."),
        })
        .superRefine(({ type, value }, context) => {
          const message = type === "RegularExpression" && (value === undefined ? "is required" : patternProblem(value));
          if (message) context.addIssue({ code: "custom", path: ["value"], message });
        }),
    )
    .min(1)
    .max(16)
    .optional();

export const methods = z
  .array(
    z
      .string()
      .max(32)
      .regex(/^[A-Z][-A-Z_]*$/, "must be a method in upper case, such as GET"),
  )
  .min(1)
  .max(16);

export const match = z.strictObject({
  path: path.optional().describe("Default: every path."),
  methods: methods.optional().describe("Any of these methods."),
  notMethods: methods.optional().describe("None of these methods."),
  headers: valueMatches(token).describe(
    "All of these headers. A repeated one is read as its values joined by a comma and a space.",
  ),
  queryParams: valueMatches(z.string().min(1).max(256)).describe(
    "All of these parameters, decoded. Of a repeated one, the first counts.",
  ),
  cookies: valueMatches(token).describe("All of these cookies."),
  scheme: z.enum(["http", "https"]).optional().describe("What the client used, to Lintel or to a trusted proxy."),
  clientCidrs: cidrs.optional().describe("The client's address is in one of these ranges."),
  notClientCidrs: cidrs.optional().describe("The client's address is in none of these."),
  predicates: z
    .array(pluginUse.extend({ negate: z.boolean().optional().describe("Match exactly when it does not.") }))
    .min(1)
    .max(4)
    .optional()
    .describe("All of these predicates, of plugins that the operator has loaded."),
});

export const statusRanges = z
  .array(z.union([statusCode, z.string().regex(/^[2-5]xx$/)], "must be a status, or a class such as 5xx"))
  .min(1)
  .max(64);

export const when = z.strictObject({
  ...match.shape,
  negate: z.boolean().optional().describe("Apply to the requests that do not fit."),
  statuses: statusRanges.optional().describe("For response filters: any of these statuses, or classes such as 5xx."),
  responseHeaders: valueMatches(token).describe("For response filters: all of these response headers."),
});

export type MatchSpec = z.output<typeof match>;
export type WhenSpec = z.output<typeof when>;

/** The whole segments that a faulty path begins with. */
const pathOutline = z.object({ value: z.string() }).transform(({ value }) => ({
  type: "PathPrefix" as const,
  value: /^\^?((?:\/[\w-]+(?=\/|$))*)/.exec(value)?.[1] || "/",
}));

/** A faulty match is widened to its path, or as much as can be read of it, so that nothing it meant to take gets past it. */
export const matchOutline: z.ZodType<MatchSpec> = match.or(z.object({ path: ifValid(path.or(pathOutline)) }).catch({}));
