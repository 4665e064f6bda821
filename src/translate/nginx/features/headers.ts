import type { Filter, Part } from "../../../table/filters.ts";
import { equals } from "../expressions.ts";
import type { Scope } from "../scope.ts";
import { hasMediaType, mayChange } from "../snippet/header-directives.ts";
import { value } from "../variables.ts";
import { rewriteTargetOf } from "./redirects.ts";

type HeaderSource = "auth-proxy-set-headers" | "custom-headers" | "proxy-set-headers" | "add-headers";

/** The headers in the ConfigMap that a setting names. Those of `custom-headers` are plain text. */
export function headersFrom(scope: Scope, source: HeaderSource): Record<string, Part[]> {
  const isOperators = source === "proxy-set-headers" || source === "add-headers";
  const configMap =
    scope.values[source] === undefined ? undefined : scope.settings.read("ConfigMap", source, isOperators);
  const entries = Object.entries(configMap?.data ?? {}).flatMap(([name, text]) => {
    const parts = scope.attempt(
      source,
      () => mayChange(name) && (source === "custom-headers" ? [text] : scope.variables.parts(text)),
    );
    return parts ? [[name, parts]] : [];
  });
  return Object.fromEntries(entries);
}

export function forwardedFor({ values, settings }: Scope): Part {
  const isWhole = !settings.compatible || (values["use-forwarded-headers"] && values["compute-full-forwarded-for"]);
  return value(isWhole ? "header.x-forwarded-for" : "client_ip");
}

export function underscoreFilter({ values, settings }: Scope): Filter[] {
  const drops = values["enable-underscores-in-headers"] === false;
  return drops ? [settings.filter("enable-underscores-in-headers", "requestHeaders", { removeLike: ["*_*"] })] : [];
}

/** What the backend is told, before a snippet has its say. */
export function requestFilters(scope: Scope): Filter[] {
  const { values, settings } = scope;
  const prefix = rewriteTargetOf(scope) === undefined ? undefined : scope.parts("x-forwarded-prefix");
  const host = scope.parts("upstream-vhost") ?? (values["use-forwarded-headers"] && [value("forwarded_host")]);
  const set = {
    ...(settings.compatible && {
      "X-Forwarded-For": [forwardedFor(scope)],
      "X-Forwarded-Scheme": [value("scheme")],
      "X-Scheme": [value("scheme")],
      "X-Original-Forwarded-For": [
        value(`received.${values["forwarded-for-header"]?.toLowerCase() ?? "x-forwarded-for"}`),
      ],
      "X-Original-Forwarded-Host": [value("received.x-forwarded-host")],
    }),
    ...(values["proxy-add-original-uri-header"] && { "X-Original-URI": [value("target")] }),
    ...(prefix && { "X-Forwarded-Prefix": prefix }),
    ...headersFrom(scope, "proxy-set-headers"),
  };
  return [
    ...(Object.keys(set).length > 0
      ? [settings.filter("proxy-set-headers", "requestHeaders", { set, omitEmpty: true })]
      : []),
    ...(host ? [settings.filter("upstream-vhost", "rewrite", { host })] : []),
  ];
}

/** What the ConfigMap, or its absence, says of every response of a host. */
export function classResponseFilters(scope: Scope): Filter[] {
  const { values, settings } = scope;
  if (!settings.compatible) return [];
  const remove = [
    ...(values["hide-headers"] ?? []).filter(mayChange),
    ...(values["allow-backend-server-header"] ? [] : ["Server"]),
  ];
  const {
    "hsts-max-age": maxAge = 31_536_000,
    "hsts-include-subdomains": subdomains = true,
    "hsts-preload": preload,
  } = values;
  const hsts = [`max-age=${maxAge}`, subdomains && "includeSubDomains", preload && "preload"]
    .filter(Boolean)
    .join("; ");
  return [
    settings.filter("add-headers", "responseHeaders", {
      remove,
      set: headersFrom(scope, "add-headers"),
      omitEmpty: true,
    }),
    ...(values.hsts
      ? [
          settings.filter("hsts", "responseHeaders", { set: { "Strict-Transport-Security": [hsts] } }, [
            equals("scheme", "https"),
          ]),
        ]
      : []),
  ];
}

export function customHeaders(scope: Scope): Filter[] {
  const set = headersFrom(scope, "custom-headers");
  return Object.keys(set).length > 0
    ? [scope.settings.filter("custom-headers", "responseHeaders", { set, omitEmpty: true })]
    : [];
}

export function compression({ values, settings }: Scope): Filter[] {
  const encodings = [
    ...(values["enable-brotli"] ? ["br" as const] : []),
    ...(values["use-gzip"] ? ["gzip" as const] : []),
  ];
  const types = values[values["use-gzip"] ? "gzip-types" : "brotli-types"];
  // A long list is about all that Lintel would compress anyway.
  const narrowed =
    types && !types.includes("*") && types.join().length < 500 ? [hasMediaType(["text/html", ...types])] : [];
  return encodings.length > 0
    ? [settings.filter("use-gzip", "compress", { encodings, minSize: values["gzip-min-length"] ?? 256 }, narrowed)]
    : [];
}
