import { z } from "zod";
import { withContent } from "../content.ts";
import { byteSize, duration } from "../fields.ts";
import { statusRanges } from "../match.ts";
import { serviceRef } from "../references.ts";

const compress = z.strictObject({
  encodings: z
    .array(z.enum(["zstd", "br", "gzip"]))
    .min(1)
    .max(3)
    .optional()
    .describe("In order of preference. Default: zstd, br, gzip."),
  minSize: byteSize.default(1024).describe("A body known to be smaller is left alone."),
});

const mirror = z.strictObject({
  backendRef: serviceRef.describe("Gets the copies. Its answers are discarded."),
  percent: z.number().min(0).max(100).default(100).describe("The share of requests to copy."),
});

export const SERVING_FILTERS = {
  compress: compress.describe(
    "Compresses text, JSON, XML and the like, but no event stream and nothing that is encoded already.",
  ),
  mirror: mirror.describe(
    "Copies requests to another Service. A copy that falls behind is dropped, so the client never waits.",
  ),
  errorPage: withContent({ statuses: statusRanges.describe("Statuses, or classes such as 5xx.") }).describe(
    "Replaces the body of these responses, the backend's or the proxy's. {status} is a placeholder too.",
  ),
  sseKeepAlive: z
    .strictObject({
      interval: duration
        .prefault("15s")
        .refine((pause) => pause >= 100, "must be 100ms at least")
        .describe("The silence after which one is sent."),
    })
    .describe("Sends a comment between server-sent events, so that nothing on the way closes a quiet stream."),
};
