import { z } from "zod";
import { type Diagnostic, error, type FieldPath, quote, warning } from "./diagnostic.ts";
import { nearMiss, suggest } from "./suggestion.ts";

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/**
 * Copies the part of `value` that `schema` knows, and reports the rest. As on the API server, a
 * null field is an absent one. A misspelt field is read as the one it resembles, so that one slip
 * gives one diagnostic.
 */
export function tidy(
  schema: z.core.$ZodType,
  value: unknown,
  path: FieldPath,
  report?: (unknown: Diagnostic) => void,
): unknown {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault)
    return tidy(schema.unwrap(), value, path, report);
  if (schema instanceof z.ZodPipe) return tidy(schema.in, value, path, report);
  if (schema instanceof z.ZodArray && Array.isArray(value)) {
    return value.map((item, index) => tidy(schema.element, item, [...path, index], report));
  }
  if (!isRecord(value)) return value;
  if (schema instanceof z.ZodRecord)
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, item ?? ""]));
  if (!(schema instanceof z.ZodObject)) return value;

  const known: Record<string, unknown> = {};
  for (const [key, item] of Object.entries(value)) {
    const field = Object.hasOwn(schema.shape, key)
      ? key
      : report && checkUnknown(schema, value, [...path, key], report);
    if (field !== undefined && item !== null) known[field] = tidy(schema.shape[field], item, [...path, key], report);
  }
  return known;
}

/** Gives the field to read in its place, if any. */
function checkUnknown(
  schema: z.ZodObject,
  parent: object,
  path: FieldPath,
  report: (unknown: Diagnostic) => void,
): string | undefined {
  const key = String(path.at(-1));
  if ((schema.meta()?.unread as string[] | undefined)?.includes(key)) return undefined;
  const fields = Object.keys(schema.shape);
  const absent = fields.filter((field) => !(field in parent));
  if (schema.def.catchall === undefined) {
    // This schema lists only what Lintel reads, so most other fields are legitimate.
    const meant = nearMiss(key, absent);
    if (meant) report(warning(path, "UnknownField", `is ignored; did you mean ${quote(meant)}?`));
    return undefined;
  }
  const meant = suggest(key, absent);
  const hint = meant ? `did you mean ${quote(meant)}?` : `the fields here are ${fields.join(", ")}`;
  report(error(path, "UnknownField", `unknown field; ${hint}`));
  return meant;
}
