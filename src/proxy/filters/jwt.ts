import { KeyObject } from "node:crypto";
import type { JSONWebKeySet, JWTPayload, JWTVerifyGetKey } from "jose";
import { Recent } from "../../network/recent.ts";
import type { SpecOf } from "../../table/filters.ts";
import { toBytes } from "../../table/path.ts";
import { parseVerificationKey } from "../../table/verification-key.ts";
import { messageOf } from "../../telemetry/log.ts";
import { anySpellingOf, cookieValue, dropHeaders, headerSafe, headerValues } from "../http/headers.ts";
import type { Reply } from "../reply.ts";
import { REFUSALS, withHeaders } from "../reply.ts";
import type { ProxyRequest } from "../request.ts";
import { type Facilities, type RequestFilter, secretText } from "./filter.ts";

const MISSING = withHeaders(REFUSALS.unauthorized, "WWW-Authenticate", "Bearer");
const INVALID = withHeaders(REFUSALS.unauthorized, "WWW-Authenticate", 'Bearer error="invalid_token"');
const CLOCK_TOLERANCE = "30s";
const JWKS_TIMEOUT = 5_000;

type TokenSpec = Omit<SpecOf<"jwt">, "claimsToHeaders">;

class KeysUnavailable extends Error {}

/** Shared by URL, so that a table change does not fetch the keys again. */
const remoteKeys = new Recent<JWTVerifyGetKey>(1000);

async function keysFor(
  { jwksUrl, secretRef }: TokenSpec,
  text: string,
  { outbound }: Facilities,
): Promise<JWTVerifyGetKey> {
  const { createLocalJWKSet, createRemoteJWKSet, customFetch } = await import("jose");
  if (secretRef !== undefined || jwksUrl === undefined) {
    const key = parseVerificationKey(text);
    return key instanceof KeyObject ? () => key : createLocalJWKSet(key as JSONWebKeySet);
  }
  const fetchKeys = async (url: string): Promise<Response> => {
    try {
      const { status, body } = await outbound.call(url, { timeout: JWKS_TIMEOUT });
      if (status === 200 && Array.isArray(JSON.parse(body.toString()).keys)) return new Response(body.toString());
      throw new Error(`it answered ${status} without keys`);
    } catch (error) {
      throw new KeysUnavailable(`cannot fetch the JWKS: ${messageOf(error)}`);
    }
  };
  return remoteKeys.obtain(jwksUrl, () => createRemoteJWKSet(new URL(jwksUrl), { [customFetch]: fetchKeys }));
}

function claimText(value: unknown): string {
  if (Array.isArray(value)) return value.map(claimText).join(",");
  return typeof value === "string" ? value : JSON.stringify(value);
}

/** Gives the claims of a request's token, or the refusal. */
export function tokenVerifier(
  spec: TokenSpec,
  facilities: Facilities,
): (request: ProxyRequest) => Promise<{ claims: JWTPayload } | Reply> {
  const { secretRef, issuer, audiences: audience, cookie } = spec;
  const keyText = secretRef === undefined ? "" : secretText(facilities, secretRef);
  let keys: Promise<JWTVerifyGetKey> | undefined;

  return async (request) => {
    // With two, the backend might read the one that was not checked.
    const [authorization = "", second] = headerValues(request.headers, "authorization");
    const token = /^bearer +(\S+)$/i.exec(authorization)?.[1] ?? (cookie && cookieValue(request.headers, cookie));
    if (!token || second !== undefined) return MISSING;
    try {
      keys ??= keysFor(spec, keyText, facilities);
      const { jwtVerify } = await import("jose");
      return {
        claims: (await jwtVerify(token, await keys, { issuer, audience, clockTolerance: CLOCK_TOLERANCE })).payload,
      };
    } catch (error) {
      request.detail = messageOf(error);
      return error instanceof KeysUnavailable ? REFUSALS.authUnavailable : INVALID;
    }
  };
}

export function jwt({ claimsToHeaders = {}, ...spec }: SpecOf<"jwt">, facilities: Facilities): RequestFilter {
  const verify = tokenVerifier(spec, facilities);
  const isClaimHeader = anySpellingOf(Object.values(claimsToHeaders));
  return async (request) => {
    const outcome = await verify(request);
    if (!("claims" in outcome)) return outcome;
    request.headers = dropHeaders(request.headers, isClaimHeader);
    for (const [claim, header] of Object.entries(claimsToHeaders)) {
      if (Object.hasOwn(outcome.claims, claim))
        request.headers.push(header, headerSafe(toBytes(claimText(outcome.claims[claim]))));
    }
    return undefined;
  };
}
