import { KeyObject } from "node:crypto";
import type { JSONWebKeySet, JWTPayload, JWTVerifyGetKey } from "jose";
import { Recent } from "../../network/recent.ts";
import type { SpecOf } from "../../table/filters.ts";
import { toBytes } from "../../table/path.ts";
import { parseVerificationKey } from "../../table/verification-key.ts";
import { messageOf } from "../../telemetry/log.ts";
import { anySpellingOf, cookieValue, dropHeaders, headerSafe, headerValues } from "../http/headers.ts";
import { REFUSALS, withHeaders } from "../reply.ts";
import { type Facilities, type RequestFilter, secretText } from "./filter.ts";

const MISSING = withHeaders(REFUSALS.unauthorized, "WWW-Authenticate", "Bearer");
const INVALID = withHeaders(REFUSALS.unauthorized, "WWW-Authenticate", 'Bearer error="invalid_token"');
const CLOCK_TOLERANCE = "30s";
const JWKS_TIMEOUT = 5_000;

class KeysUnavailable extends Error {}

/** Shared by URL, so that a table change does not fetch the keys again. */
const remoteKeys = new Recent<JWTVerifyGetKey>(1000);

async function keysFor(
  { jwksUrl, secretRef }: SpecOf<"jwt">,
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

export function jwt(spec: SpecOf<"jwt">, facilities: Facilities): RequestFilter {
  const { secretRef, issuer, audiences: audience, cookie, claimsToHeaders = {} } = spec;
  const keyText = secretRef === undefined ? "" : secretText(facilities, secretRef);
  const isClaimHeader = anySpellingOf(Object.values(claimsToHeaders));
  let keys: Promise<JWTVerifyGetKey> | undefined;

  async function verify(token: string): Promise<JWTPayload> {
    keys ??= keysFor(spec, keyText, facilities);
    const { jwtVerify } = await import("jose");
    return (await jwtVerify(token, await keys, { issuer, audience, clockTolerance: CLOCK_TOLERANCE })).payload;
  }

  return (request) => {
    // With two, the backend might read the one that was not checked.
    const [authorization = "", second] = headerValues(request.headers, "authorization");
    const token = /^bearer +(\S+)$/i.exec(authorization)?.[1] ?? (cookie && cookieValue(request.headers, cookie));
    if (!token || second !== undefined) return MISSING;
    return verify(token).then(
      (claims) => {
        request.headers = dropHeaders(request.headers, isClaimHeader);
        for (const [claim, header] of Object.entries(claimsToHeaders)) {
          if (Object.hasOwn(claims, claim)) request.headers.push(header, headerSafe(toBytes(claimText(claims[claim]))));
        }
        return undefined;
      },
      (error) => {
        request.detail = messageOf(error);
        return error instanceof KeysUnavailable ? REFUSALS.authUnavailable : INVALID;
      },
    );
  };
}
