import type { CustomAuth } from "../../../table/extensions.ts";
import type { Filter, Part, SpecOf } from "../../../table/filters.ts";
import { ANY_HOST } from "../../../table/table.ts";
import { cacheLifetimes } from "../catalog/parsers.ts";
import type { Scope } from "../scope.ts";
import { Block } from "../snippet/block.ts";
import { mayChange, SUCCESS_STATUSES } from "../snippet/header-directives.ts";
import { value } from "../variables.ts";
import { certificateHeaders } from "./client-certificates.ts";
import { forwardedFor, headersFrom } from "./headers.ts";

const TIMEOUT = 60_000;
const DEFAULT_LIFETIMES = cacheLifetimes("200 202 401 5m");

export function externalAuth(scope: Scope, kept: Record<string, string>): Filter[] {
  const { values, settings } = scope;
  const written = values["auth-url"];
  const url = written === undefined ? undefined : scope.attempt("auth-url", () => serviceUrl(written, scope));
  if (!url || written === undefined) return [];

  const block = new Block(scope.fork(), "auth");
  block.include("auth-snippet", values["auth-snippet"], settings.annotated["auth-url"] === undefined);
  const { script, request } = block.finish();
  const key = scope.parts("auth-cache-key");
  const custom: CustomAuth = {
    url,
    method: values["auth-method"] ?? "GET",
    prepare: [settings.filter("auth-url", "requestHeaders", questionHeaders(scope)), ...script, ...request],
    // ingress-nginx does not verify the service's certificate, and many have one of their own making.
    insecureSkipVerify: settings.compatible,
    signIn: signInUrl(scope),
    cookieStatuses: values["auth-always-set-cookie"] ? undefined : SUCCESS_STATUSES,
    values: kept,
    cache: key && { key, lifetimes: values["auth-cache-duration"] ?? DEFAULT_LIFETIMES },
  };
  const responseHeaders = (values["auth-response-headers"] ?? []).filter(mayChange);
  return [settings.filter("auth-url", "forwardAuth", { url: written, timeout: TIMEOUT, responseHeaders, custom })];
}

/** Throws if a client could choose the service that is asked about it. */
function serviceUrl(written: string, { variables, place }: Scope): Part[] {
  const [, scheme, authority = "", rest = ""] =
    /^(https?|\$scheme):\/\/(.*?)((?:[/?]|\$(?:request_)?uri\b).*)?$/s.exec(written) ?? [];
  const host = variables.parts(authority.replace(/(?<=\$\{?)(?:best_)?http_host/g, "host"));
  const isSettled = (part: Part): boolean =>
    typeof part === "string" ||
    ("placeholder" in part && part.placeholder === "host" && place.server_name !== ANY_HOST);
  if (!host.every(isSettled))
    throw new Error("its host may have no variable but $host, and that only in a rule with a host");
  const sample = host.map((part) => (typeof part === "string" ? part : "host")).join("");
  if (!scheme || !URL.canParse(`http://${sample}`)) throw new Error("it must be an http or https URL");
  return [...variables.parts(`${scheme}://`), ...host, ...variables.parts(rest)];
}

function questionHeaders(scope: Scope): SpecOf<"requestHeaders"> {
  const { values } = scope;
  const set = {
    "X-Original-URL": [value("scheme"), "://", value("authority"), value("target")],
    "X-Original-Method": [value("method")],
    "X-Sent-From": ["nginx-ingress-controller"],
    "X-Forwarded-For": [forwardedFor(scope)],
    "X-Auth-Request-Redirect": scope.parts("auth-request-redirect") ?? [value("target")],
    ...(values["auth-method"] && { "X-Original-URI": [value("target")], "X-Scheme": [value("scheme")] }),
    ...certificateHeaders(scope),
    ...headersFrom(scope, "auth-proxy-set-headers"),
  };
  return { set, remove: ["X-Forwarded-Proto"], omitEmpty: true };
}

function signInUrl(scope: Scope): Part[] | undefined {
  const { "auth-signin": written = "", "auth-signin-redirect-param": parameter = "rd" } = scope.values;
  const url = scope.parts("auth-signin");
  if (!url) return undefined;
  const origin = written.startsWith("/") ? [value("scheme"), "://", value("host")] : [];
  if (new URLSearchParams(written.replace(/^[^?]*/, "")).get(parameter)) return [...origin, ...url];
  const wayBack = [value("scheme"), "://", value("authority"), value("escaped_target")];
  return [...origin, ...url, `${written.includes("?") ? "&" : "?"}${parameter}=`, ...wayBack];
}
