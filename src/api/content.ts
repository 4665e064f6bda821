import { z } from "zod";
import { atMostOneOf, constrained, token } from "./fields.ts";
import { dataRef, Interpolated, interpolated } from "./references.ts";

/** The proxy writes these itself: a wrong one would break the message's framing. */
const RESERVED =
  /^(?:connection|content-length|expect|host|http2-settings|keep-alive|proxy-connection|te|trailer|transfer-encoding|upgrade)$/i;

export const headerName = token.refine(
  (name) => !RESERVED.test(name),
  "is written by the proxy, and cannot be changed here",
);

const headerText = z
  .string()
  .max(8192)
  .regex(/^[^\r\n]*$/, "must be one line");

export const headerValues = z.record(headerName, interpolated(headerText));

const contentFields = {
  text: interpolated(z.string().max(65_536)).optional().describe("The body, with placeholders."),
  json: z
    .unknown()
    .transform((value) => new Interpolated(JSON.stringify(value)))
    .optional()
    .meta({
      description: "The body as a JSON value of any type, with placeholders in its strings.",
      "x-kubernetes-preserve-unknown-fields": true,
    }),
  configMapRef: dataRef("ConfigMap", "body").optional().describe("The body as it stands in a ConfigMap."),
  contentType: z
    .string()
    .max(256)
    .regex(/^[ -~]+$/, "must be a media type")
    .optional()
    .describe("Default: application/json with json, else text/plain in UTF-8."),
};

/** An object that gives a body, and has `fields` besides. */
export function withContent<Fields extends z.ZodRawShape>(fields: Fields) {
  // CEL cannot see a field without a type, so the API server checks only the other two.
  const { holds, message } = atMostOneOf<Record<string, unknown>>("text", "json", "configMapRef");
  return constrained(z.strictObject({ ...fields, ...contentFields }), {
    holds,
    message,
    cel: atMostOneOf("text", "configMapRef").cel,
  });
}

export const content = withContent({});
