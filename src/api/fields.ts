// The kinds of value that several schemas share.
import { z } from "zod";
import { DURATION, DURATION_HINT, LONGEST_TIMER, parseDuration } from "./duration.ts";

const LABEL = "[a-z0-9]([-a-z0-9]*[a-z0-9])?";
const DOMAIN = `${LABEL}(\\.${LABEL})*`;

export const dnsLabel = z
  .string()
  .max(63)
  .regex(new RegExp(`^${LABEL}$`), "must be lower-case letters, digits and inner hyphens");

export const objectName = z
  .string()
  .max(253)
  .regex(new RegExp(`^${DOMAIN}$`), "must be lower-case letters, digits, and inner hyphens or dots");

export const hostname = z
  .string()
  .max(253)
  .regex(
    new RegExp(`^(\\*\\.)?${DOMAIN}$`),
    "must be a lower-case DNS name, such as shop.example.com or *.example.com, with no scheme or port",
  );

export const portNumber = z.int().min(1).max(65535);

export const token = z
  .string()
  .max(256)
  .regex(/^[-!#$%&'*+.^_`|~0-9A-Za-z]+$/, "must be letters, digits and the punctuation that HTTP allows in a name");

export const statusCode = z.int().min(200).max(599);

/** Text in a manifest, milliseconds once parsed. */
export const longDuration = z
  .string()
  .max(32)
  .regex(DURATION, DURATION_HINT)
  .transform(parseDuration)
  .refine((milliseconds) => milliseconds > 0, "must be longer than zero");

export const duration = longDuration.refine((milliseconds) => milliseconds <= LONGEST_TIMER, "must be 24d at most");

export interface Constraint<Value> {
  /** For the API server. */
  cel: string;
  /** The same for files. */
  holds: (value: Value) => boolean;
  message: string;
}

/** Adds rules that span several fields, to both the schema and the CRD that is generated from it. */
export function constrained<Schema extends z.ZodObject>(
  schema: Schema,
  ...constraints: Constraint<z.output<Schema>>[]
): Schema {
  const validations = constraints.map(({ cel, message }) => ({ rule: cel, message }));
  return constraints
    .reduce((refined, { holds, message }) => refined.refine(holds, message), schema)
    .meta({ "x-kubernetes-validations": validations });
}

function countOf<Value extends object>(
  fields: (keyof Value & string)[],
): { cel: string; in: (value: Value) => number } {
  return {
    cel: fields.map((field) => `(has(self.${field}) ? 1 : 0)`).join(" + "),
    in: (value) => fields.filter((field) => value[field] !== undefined).length,
  };
}

export function exactlyOneOf<Value extends object>(...fields: (keyof Value & string)[]): Constraint<Value> {
  const count = countOf(fields);
  const message = `needs ${fields.length > 1 ? "exactly one of " : ""}${fields.join(", ")}`;
  return { cel: `${count.cel} == 1`, holds: (value) => count.in(value) === 1, message };
}

export function atMostOneOf<Value extends object>(...fields: (keyof Value & string)[]): Constraint<Value> {
  const count = countOf(fields);
  return {
    cel: `${count.cel} <= 1`,
    holds: (value) => count.in(value) <= 1,
    message: `takes only one of ${fields.join(", ")}`,
  };
}

/** A list in which a bad item costs only itself, and in which a lone item may stand for the list. */
export function survivors<Item extends z.ZodType>(item: Item) {
  return z
    .unknown()
    .transform((value) => [value].flat().flatMap((entry) => item.safeParse(entry).data ?? []) as z.output<Item>[]);
}

/** A field that counts as absent when it is not valid. */
export function ifValid<Schema extends z.ZodType>(schema: Schema) {
  return schema.optional().catch(undefined);
}
