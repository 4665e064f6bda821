// The kinds of value that several schemas share.

import { z } from "zod";
import { isCidr } from "../network/addresses.ts";
import { anywhere, compilePattern } from "../table/pattern.ts";
import { messageOf } from "../telemetry/log.ts";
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

export const cidrs = z
  .array(z.string().max(49).refine(isCidr, "must be an IP address or a range such as 10.0.0.0/8"))
  .min(1)
  .max(1024);

const SIZE_UNITS: Record<string, number> = { "": 1, k: 1e3, M: 1e6, G: 1e9, Ki: 2 ** 10, Mi: 2 ** 20, Gi: 2 ** 30 };
const SIZE_HINT = "must be a number of bytes, or a size such as 64Ki or 10Mi";

export const byteSize = z
  .union([z.int().min(0), z.string().regex(/^[0-9]{1,9}(k|M|G|Ki|Mi|Gi)?$/, SIZE_HINT)], SIZE_HINT)
  .transform((size) => Number.parseInt(String(size), 10) * (SIZE_UNITS[String(size).replace(/^\d+/, "")] as number));

/** Turns a parser that throws into a check that gives its complaint. */
export function problemWith(parse: (text: string) => unknown): (text: string) => string | undefined {
  return (text) => {
    try {
      return void parse(text);
    } catch (error) {
      return messageOf(error);
    }
  };
}

export function patternProblem(source: string): string | undefined {
  const problem = problemWith(compilePattern)(source);
  return problem && `is not a usable regular expression (RE2 with lookaround, and no backreferences): ${problem}`;
}

/** For a pattern that is to be found anywhere. It is checked alone too, or a stray bracket could pair with an added one. */
export function searchProblem(source: string, ignoreCase = false): string | undefined {
  return patternProblem(source) ?? patternProblem(anywhere(source, ignoreCase));
}

export const patternCheckedBy = (problemOf: (source: string) => string | undefined) =>
  z
    .string()
    .max(1024)
    .superRefine((source, context) => {
      const message = problemOf(source);
      if (message) context.addIssue({ code: "custom", message });
    });

export const pattern = patternCheckedBy(patternProblem);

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
