import { z } from "zod";
import { byteSize, constrained, duration, token } from "../fields.ts";

const keyFields = (fallback: "ip" | "rule") => ({
  by: z
    .enum(["ip", "header", "rule"])
    .default(fallback)
    .describe("What is counted apart. IPv6 clients count by /64, and requests without the header by address."),
  header: token.optional().describe("The header, with by: header."),
});

const keyConstraint = {
  cel: "(self.by == 'header') == has(self.header)",
  holds: ({ by, header }: { by: string; header?: string | undefined }) => (by === "header") === (header !== undefined),
  message: "by: header and header go together",
};

const refusalStatus = z.int().min(400).max(599);

const rateLimit = constrained(
  z.strictObject({
    requests: z.int().min(1).max(1e9).describe("How many are allowed per period."),
    period: duration.describe("Such as 1s or 1m."),
    ...keyFields("ip"),
    algorithm: z
      .enum(["TokenBucket", "SlidingWindow", "FixedWindow"])
      .default("TokenBucket")
      .describe("A window opens with a key's first request."),
    burst: z.int().min(1).max(1e9).optional().describe("The token bucket's size. Default: requests."),
    status: refusalStatus.default(429).describe("The refusal's status."),
    message: z.string().max(4096).optional().describe("The refusal's body."),
    retryAfter: z.enum(["Seconds", "Date"]).default("Seconds").describe("The form of Retry-After."),
  }),
  keyConstraint,
);

const concurrencyLimit = constrained(
  z.strictObject({
    requests: z.int().min(1).max(1e9).describe("How many may be open at once in one pod, streams included."),
    ...keyFields("rule"),
    status: refusalStatus.default(503).describe("The refusal's status."),
  }),
  keyConstraint,
);

export const LIMITING_FILTERS = {
  rateLimit: rateLimit.describe("Limits requests per period: per pod, or across pods if the operator gives Redis."),
  concurrencyLimit: concurrencyLimit.describe("Limits the requests that are open at once."),
  bodyLimit: z
    .strictObject({ maxSize: byteSize.describe("Bytes, or a size such as 10Mi.") })
    .describe("Refuses larger request bodies with 413."),
  webSocketLimit: z
    .strictObject({
      maxFrameSize: byteSize.optional().describe("Bytes, or a size such as 64Ki."),
      maxMessageSize: byteSize.optional().describe("The same for all the frames of a message."),
    })
    .describe(
      "Closes a WebSocket with 1009 when its client sends more. Compression is not negotiated, so that sizes are true.",
    ),
};
