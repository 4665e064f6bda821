import { z } from "zod";
import { parseAesKey, parseRedisUrl } from "../../table/session-keys.ts";
import { constrained, exactlyOneOf, problemWith, token } from "../fields.ts";
import { dataRef } from "../references.ts";
import { tokenFields } from "./protect.ts";

const fromToken = constrained(
  z.strictObject({
    ...tokenFields,
    claim: z.string().min(1).max(256).default("sid").describe("The claim with the session's ID."),
  }),
  exactlyOneOf("jwksUrl", "secretRef"),
);

const fromCookie = z.strictObject({
  name: token.describe(
    "The cookie. Its value is the ID, a dot, and the ID's HMAC-SHA256 in base64, as Express signs it.",
  ),
  secretRef: dataRef("Secret", "key", (key) => (key.trim() === "" ? "it is empty" : undefined)).describe(
    "The signing key.",
  ),
});

export const session = constrained(
  z.strictObject({
    jwt: fromToken.optional().describe("Take the ID from a JSON Web Token, once that is verified."),
    cookie: fromCookie.optional().describe("Take it from a signed cookie."),
    redisRef: dataRef("Secret", "url", problemWith(parseRedisUrl)).describe(
      "The redis:// or rediss:// URL of the sessions.",
    ),
    keyPrefix: z.string().max(256).default("").describe("What comes before the ID in a session's key."),
    encryptionKeyRef: dataRef("Secret", "key", problemWith(parseAesKey))
      .optional()
      .describe(
        "An AES key in hex or base64. The credentials are then base64 of a 12-byte nonce, the AES-GCM text and its tag.",
      ),
  }),
  exactlyOneOf("jwt", "cookie"),
);
