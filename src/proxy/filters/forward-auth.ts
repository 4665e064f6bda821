import type { SpecOf } from "../../table/filters.ts";
import { messageOf } from "../../telemetry/log.ts";
import { anySpellingOf, dropHeaders, headerValues } from "../http/headers.ts";
import { endToEnd } from "../http/hop-by-hop.ts";
import { REFUSALS, type Reply, redirectTo, withHeaders } from "../reply.ts";
import type { ProxyRequest } from "../request.ts";
import { type AuthDialogue, customDialogue } from "./custom-auth.ts";
import type { FilterContext, RequestFilter } from "./filter.ts";

/** The question has no body and asks for no upgrade; and only the proxy may say what it is about. */
const NOT_FOR_THE_SERVICE =
  /^(?:content-|trailer$|te$|sec-websocket-|x[-_]original[-_]|x[-_]forwarded[-_](?:method|uri)$|x[-_]auth[-_]request[-_])/;

const targetOf = ({ routedPath, asked }: ProxyRequest): string => routedPath + asked.query;
const urlOf = (request: ProxyRequest): string =>
  `${request.secure ? "https" : "http"}://${request.exchange.authority}${targetOf(request)}`;

function conventionalDialogue(
  { url, signInUrl, timeout }: SpecOf<"forwardAuth">,
  { outbound }: FilterContext,
): AuthDialogue {
  return {
    ask(request, headers) {
      // Traefik's names, then ingress-nginx's: oauth2-proxy and Authelia each have an endpoint for either.
      const about = {
        "X-Forwarded-Method": request.method,
        "X-Forwarded-Uri": targetOf(request),
        "X-Original-Method": request.method,
        "X-Original-URL": urlOf(request),
        "X-Auth-Request-Redirect": urlOf(request),
      };
      return outbound.call(url, { timeout, headers: [...headers, ...Object.entries(about).flat()] });
    },

    conclude(request, { status, headers, body }, cookies) {
      // The service may have refreshed the session.
      if (status < 300) return void request.addResponseHeaders(...cookies);
      if (status >= 500) throw new Error(`it answered ${status}`);
      if (request.isGrpc) return status === 403 ? REFUSALS.forbidden : REFUSALS.unauthorized;
      if (status !== 401 || signInUrl === undefined)
        return { status, headers: endToEnd(headers, /^content-length$/i), body, reason: "auth-denied" };
      const signIn = new URL(signInUrl);
      signIn.searchParams.set("rd", urlOf(request));
      return withHeaders(redirectTo(302, signIn.href, "auth-denied"), ...cookies);
    },
  };
}

export function forwardAuth(spec: SpecOf<"forwardAuth">, context: FilterContext): RequestFilter {
  const isIdentity = anySpellingOf(spec.responseHeaders ?? []);
  const dialogue = spec.custom
    ? customDialogue(spec.custom, spec.timeout, context)
    : conventionalDialogue(spec, context);
  const unavailable = spec.custom ? REFUSALS.authFailed : REFUSALS.authUnavailable;

  async function check(request: ProxyRequest): Promise<Reply | undefined> {
    const answer = await dialogue.ask(
      request,
      dropHeaders(request.headers, (name) => NOT_FOR_THE_SERVICE.test(name)),
    );
    const cookies = headerValues(answer.headers, "set-cookie").flatMap((cookie) => ["Set-Cookie", cookie]);
    const refusal = dialogue.conclude(request, answer, cookies);
    if (!refusal)
      request.headers = [
        ...dropHeaders(request.headers, isIdentity),
        ...dropHeaders(answer.headers, (name) => !isIdentity(name)),
      ];
    return refusal;
  }

  return (request) =>
    check(request).catch((error) => {
      request.detail = `the auth service: ${messageOf(error)}`;
      return unavailable;
    });
}
