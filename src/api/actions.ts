import { z } from "zod";
import { headerValues, withContent } from "./content.ts";
import { atMostOneOf, constrained, exactlyOneOf, longDuration, objectName, portNumber, statusCode } from "./fields.ts";
import { interpolated } from "./references.ts";

export const respond = withContent({
  status: statusCode.default(200).describe("The response's status."),
  headers: headerValues.optional().describe("Its headers, with placeholders."),
});

export const pathText = interpolated(
  z
    .string()
    .max(1024)
    .regex(/^[/{][^#]*$/, "must start with / or a placeholder, and have no fragment"),
);
export const prefixText = interpolated(
  z
    .string()
    .max(1024)
    .regex(/^\/[^?#]*$/, "must start with / and have no query or fragment"),
);
export const hostText = interpolated(
  z
    .string()
    .max(253)
    .regex(/^[-\w.:{}]+$/, "must be a host name"),
);

export const redirect = constrained(
  z.strictObject({
    status: z
      .literal([301, 302, 303, 307, 308])
      .default(302)
      .meta({ type: "integer", description: "The redirect's status." }),
    scheme: z.enum(["http", "https"]).optional().describe("Default: the request's."),
    host: hostText.optional().describe("With placeholders. Default: the request's."),
    port: portNumber
      .optional()
      .describe("Default: the request's if neither scheme nor host is set, else the scheme's own."),
    path: pathText.optional().describe("The whole path, with placeholders. The query is kept unless this has one."),
    replacePrefix: prefixText.optional().describe("Replaces the prefix that the rule matched."),
  }),
  atMostOneOf("path", "replacePrefix"),
);

const fileName = z
  .string()
  .max(253)
  .regex(/^[-\w][-\w.]*$/, "must be a file's name");

export const staticFiles = constrained(
  z.strictObject({
    configMapName: objectName.optional().describe("A ConfigMap whose keys are the files."),
    directory: z
      .string()
      .min(1)
      .max(1024)
      .optional()
      .describe("A directory under one that the operator allows. With --dir it may be relative to that."),
    index: fileName.default("index.html").describe("The file that stands for its directory."),
    fallback: fileName
      .optional()
      .describe("The file for paths that name none and have no extension, as a single-page app needs."),
    maxAge: longDuration.optional().describe("How long caches may keep a file. Default: they must ask each time."),
  }),
  exactlyOneOf("configMapName", "directory"),
);

export type RespondSpec = z.output<typeof respond>;
export type RedirectSpec = z.output<typeof redirect>;
export type StaticSpec = z.output<typeof staticFiles>;
