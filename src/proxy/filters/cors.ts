import type { SpecOf } from "../../table/filters.ts";
import { dropHeaders, firstHeader, type HeaderList } from "../http/headers.ts";
import { NO_BODY } from "../reply.ts";
import type { ProxyRequest } from "../request.ts";
import type { RequestFilter, ResponseFilter } from "./filter.ts";

const DEFAULT_METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"];

function isPreflight({ method, headers }: ProxyRequest): boolean {
  return (
    method === "OPTIONS" &&
    ["origin", "access-control-request-method"].every((name) => firstHeader(headers, name) !== undefined)
  );
}

/** Preflights carry no credentials, so they are answered here, before any filter that asks for some. */
export function corsPreflight(): RequestFilter {
  return (request) =>
    isPreflight(request) ? { status: 204, headers: [], body: NO_BODY, reason: "cors-preflight" } : undefined;
}

export function corsHeaders(spec: SpecOf<"cors">): ResponseFilter {
  const { allowOrigins, allowMethods = DEFAULT_METHODS, allowHeaders, exposeHeaders, allowCredentials, maxAge } = spec;
  const anyOrigin = allowOrigins.includes("*");
  // The schema leaves no special character in an origin but these.
  const sources = allowOrigins.map((origin) => origin.replace(/[.+]/g, "\\$&").replace("*", "[-.a-z0-9]+"));
  const allowed = new RegExp(`^(?:${sources.join("|")})$`);

  function grant(request: ProxyRequest, origin: string): HeaderList {
    const fields: Record<string, string | undefined> = isPreflight(request)
      ? {
          "Allow-Methods": allowMethods.join(", "),
          "Allow-Headers": allowHeaders?.join(", ") ?? firstHeader(request.headers, "access-control-request-headers"),
          "Max-Age": maxAge === undefined ? undefined : String(Math.floor(maxAge / 1000)),
        }
      : { "Expose-Headers": exposeHeaders?.join(", ") };
    const all = { "Allow-Origin": origin, "Allow-Credentials": allowCredentials ? "true" : undefined, ...fields };
    return Object.entries(all).flatMap(([name, value]) => (value ? [`Access-Control-${name}`, value] : []));
  }

  return (head, request) => {
    const origin = anyOrigin ? "*" : (firstHeader(request.headers, "origin") ?? "");
    // The rule's policy is the only one: a backend's own could let in more.
    head.headers = dropHeaders(head.headers, (name) => name.startsWith("access-control-"));
    if (anyOrigin || allowed.test(origin)) head.headers.push(...grant(request, origin));
    if (!anyOrigin) head.headers.push("Vary", "Origin");
    return undefined;
  };
}
