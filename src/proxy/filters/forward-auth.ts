import type { SpecOf } from "../../table/filters.ts";
import { messageOf } from "../../telemetry/log.ts";
import { anySpellingOf, dropHeaders, type HeaderList, headerValues } from "../http/headers.ts";
import { endToEnd } from "../http/hop-by-hop.ts";
import { REFUSALS, type Reply, redirectTo, withHeaders } from "../reply.ts";
import type { ProxyRequest } from "../request.ts";
import type { Facilities, RequestFilter } from "./filter.ts";

/** The question has no body and asks for no upgrade; and only the proxy may say what it is about. */
const NOT_FOR_THE_SERVICE =
  /^(?:content-|trailer$|te$|sec-websocket-|x[-_]original[-_]|x[-_]forwarded[-_](?:method|uri)$|x[-_]auth[-_]request[-_])/;

export function forwardAuth(
  { url, responseHeaders = [], signInUrl, timeout }: SpecOf<"forwardAuth">,
  { outbound }: Facilities,
): RequestFilter {
  const isIdentity = anySpellingOf(responseHeaders);

  async function ask(request: ProxyRequest): Promise<Reply | undefined> {
    const { method, secure, exchange, asked } = request;
    const target = request.routedPath + asked.query;
    const wanted = `${secure ? "https" : "http"}://${exchange.authority}${target}`;
    // Traefik's names, then ingress-nginx's: oauth2-proxy and Authelia each have an endpoint for either.
    const about = [
      "X-Forwarded-Method",
      method,
      "X-Forwarded-Uri",
      target,
      "X-Original-Method",
      method,
      "X-Original-URL",
      wanted,
      "X-Auth-Request-Redirect",
      wanted,
    ];
    const { status, headers, body } = await outbound.call(url, {
      timeout,
      headers: [...dropHeaders(request.headers, (name) => NOT_FOR_THE_SERVICE.test(name)), ...about],
    });
    const cookies: HeaderList = headerValues(headers, "set-cookie").flatMap((cookie) => ["Set-Cookie", cookie]);

    if (status < 300) {
      request.headers = [
        ...dropHeaders(request.headers, isIdentity),
        ...dropHeaders(headers, (name) => !isIdentity(name)),
      ];
      // The service may have refreshed the session.
      request.addResponseHeaders(...cookies);
      return undefined;
    }
    if (status >= 500) throw new Error(`it answered ${status}`);
    if (request.isGrpc) return status === 403 ? REFUSALS.forbidden : REFUSALS.unauthorized;
    if (status !== 401 || signInUrl === undefined)
      return { status, headers: endToEnd(headers, (name) => name === "content-length"), body, reason: "auth-denied" };
    const signIn = new URL(signInUrl);
    signIn.searchParams.set("rd", wanted);
    return withHeaders(redirectTo(302, signIn.href, "auth-denied"), ...cookies);
  }

  return (request) =>
    ask(request).catch((error) => {
      request.detail = `the auth service: ${messageOf(error)}`;
      return REFUSALS.authUnavailable;
    });
}
