import { createDecipheriv, createHmac, timingSafeEqual } from "node:crypto";
import { unescape as unescapeText } from "node:querystring";
import type { SpecOf } from "../../table/filters.ts";
import { parseAesKey } from "../../table/session-keys.ts";
import { messageOf } from "../../telemetry/log.ts";
import { cookieValue, withoutHeader } from "../http/headers.ts";
import { REFUSALS, type Reply } from "../reply.ts";
import type { ProxyRequest } from "../request.ts";
import { type Facilities, type RequestFilter, secretText } from "./filter.ts";
import { tokenVerifier } from "./jwt.ts";
import { readSession } from "./session-store.ts";

const [NONCE_LENGTH, TAG_LENGTH] = [12, 16];
const MAX_ID_LENGTH = 512;

type Identify = (request: ProxyRequest) => Promise<string | Reply> | string | Reply;

function byToken(spec: NonNullable<SpecOf<"session">["jwt"]>, facilities: Facilities): Identify {
  const verify = tokenVerifier(spec, facilities);
  return async (request) => {
    const outcome = await verify(request);
    if (!("claims" in outcome)) return outcome;
    const id = outcome.claims[spec.claim];
    return typeof id === "string" ? id : REFUSALS.unauthorized;
  };
}

function byCookie({ name, secretRef }: NonNullable<SpecOf<"session">["cookie"]>, facilities: Facilities): Identify {
  const key = secretText(facilities, secretRef).replace(/\r?\n$/, "");
  return ({ headers }) => {
    const [, id = "", signature = ""] =
      /^(?:s:)?(.+)\.([^.]+)$/.exec(unescapeText(cookieValue(headers, name) ?? "")) ?? [];
    const [given, expected] = [Buffer.from(signature, "base64"), createHmac("sha256", key).update(id).digest()];
    return given.length === expected.length && timingSafeEqual(given, expected) ? id : REFUSALS.unauthorized;
  };
}

function decrypt(sealed: Buffer, key: Buffer): Buffer {
  const cipher = createDecipheriv(`aes-${key.length * 8}-gcm` as "aes-256-gcm", key, sealed.subarray(0, NONCE_LENGTH), {
    authTagLength: TAG_LENGTH,
  });
  cipher.setAuthTag(sealed.subarray(-TAG_LENGTH));
  return Buffer.concat([cipher.update(sealed.subarray(NONCE_LENGTH, -TAG_LENGTH)), cipher.final()]);
}

/** `user:password` in base64. It may be stored either way, since base64 has no colon. */
function credentialsIn(session: string, key: Buffer | undefined): string | undefined {
  try {
    const { credentials } = JSON.parse(session) as { credentials: unknown };
    if (typeof credentials !== "string") return undefined;
    const stored = key ? decrypt(Buffer.from(credentials, "base64"), key) : Buffer.from(credentials);
    const plain = stored.includes(":") ? stored : Buffer.from(stored.toString(), "base64");
    return plain.includes(":") ? plain.toString("base64") : undefined;
  } catch {
    return undefined;
  }
}

export function session(
  { jwt, cookie, redisRef, keyPrefix, encryptionKeyRef }: SpecOf<"session">,
  facilities: Facilities,
): RequestFilter {
  const identify = jwt ? byToken(jwt, facilities) : byCookie(cookie as NonNullable<typeof cookie>, facilities);
  const url = secretText(facilities, redisRef);
  const key = encryptionKeyRef === undefined ? undefined : parseAesKey(secretText(facilities, encryptionKeyRef));
  return async (request) => {
    const id = await identify(request);
    if (typeof id !== "string") return id;
    if (id === "" || id.length > MAX_ID_LENGTH) return REFUSALS.unauthorized;
    const stored = await readSession(url, keyPrefix + id, facilities.outbound).catch((error) => {
      request.detail = `the session store: ${messageOf(error)}`;
    });
    if (stored === undefined) return REFUSALS.authUnavailable;
    const credentials = credentialsIn(stored, key);
    if (credentials === undefined) {
      request.detail = stored === "" ? "the session is unknown" : "the session has no credentials that can be read";
      return REFUSALS.unauthorized;
    }
    request.headers = [...withoutHeader(request.headers, "authorization"), "Authorization", `Basic ${credentials}`];
    return undefined;
  };
}
