import { z } from "zod";
import { hostText, pathText, prefixText } from "../actions.ts";
import { content, headerName, headerValues } from "../content.ts";
import { atMostOneOf, constrained, pattern } from "../fields.ts";

const headerChanges = z.strictObject({
  remove: z.array(headerName).max(64).optional().describe("Headers to take away, first."),
  set: headerValues.optional().describe("Headers that replace any of the same name, with placeholders."),
  add: headerValues.optional().describe("Headers to put beside any of the same name, with placeholders."),
});

const rewrite = constrained(
  z.strictObject({
    replacePrefix: prefixText.optional().describe("Replaces the prefix that the rule matched."),
    path: pathText.optional().describe("The whole path, with placeholders. The query is kept unless this has one."),
    regex: pattern
      .optional()
      .describe("Rewrite only paths that this matches whole. Its groups are placeholders in path."),
    host: hostText.optional().describe("The Host that the backend gets, with placeholders."),
  }),
  atMostOneOf("path", "replacePrefix"),
  {
    cel: "!has(self.regex) || has(self.path)",
    holds: ({ regex, path }) => regex === undefined || path !== undefined,
    message: "regex needs path",
  },
);

export const CHANGING_FILTERS = {
  requestHeaders: headerChanges.describe("Changes the headers that the backend gets."),
  responseHeaders: headerChanges.describe("Changes the headers that the client gets."),
  rewrite: rewrite.describe("Changes the path or the Host that the backend gets."),
  requestBody: content.describe("Replaces the request's body."),
  responseBody: content.describe("Replaces the response's body."),
};
