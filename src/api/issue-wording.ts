import type { z } from "zod";
import { quote } from "./diagnostic.ts";
import { suggest } from "./suggestion.ts";

const TYPE_NAMES: Record<string, string> = {
  array: "a list",
  boolean: "true or false",
  int: "a whole number",
  number: "a number",
  object: "a mapping",
  record: "a mapping",
  string: "text",
};

/** Names a value's type and never the value, which may be a Secret's. */
function typeOf(value: unknown): string {
  if (value === null) return "empty";
  if (typeof value === "boolean") return "a boolean";
  if (typeof value === "number" && !Number.isInteger(value)) return "a fraction";
  return TYPE_NAMES[Array.isArray(value) ? "array" : typeof value] ?? typeof value;
}

function bound(word: string, limit: number | bigint, origin: string): string {
  if (origin === "array") return `must have at ${word} ${limit} ${limit === 1 ? "item" : "items"}`;
  return origin === "string" ? `must have at ${word} ${limit} characters` : `must be at ${word} ${limit}`;
}

/** Words a schema's complaint for the author of a manifest. */
export function wordIssue(issue: z.core.$ZodRawIssue): string | undefined {
  const { input } = issue;
  switch (issue.code) {
    case "invalid_type": {
      if (input === undefined) return "is required";
      const unquoted = issue.expected === "string" && typeof input !== "object";
      const quoted = issue.expected !== "string" && typeof input === "string" && /^(\d+|true|false)$/.test(input);
      const remedy = unquoted ? "; put it in quotes" : quoted ? "; remove the quotes" : "";
      return `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}, not ${typeOf(input)}${remedy}`;
    }
    case "invalid_value": {
      const values = issue.values.map(String);
      if (input === undefined) return `is required; use one of ${values.join(", ")}`;
      const meant = suggest(String(input), values);
      return `${quote(String(input))} is not one of ${values.join(", ")}${meant ? `; did you mean ${quote(meant)}?` : ""}`;
    }
    case "too_small":
      return bound("least", issue.minimum, issue.origin);
    case "too_big":
      return bound("most", issue.maximum, issue.origin);
    case "invalid_key":
      return `is not a valid name: it ${issue.issues[0]?.message}`;
    default:
      return undefined;
  }
}
