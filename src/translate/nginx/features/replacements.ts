// Rewriting the cookies and redirects that a backend sends.

import type { Filter, SpecOf } from "../../../table/filters.ts";
import { literally } from "../../../table/pattern.ts";
import { isSet, runnable, search } from "../expressions.ts";
import type { Scope } from "../scope.ts";
import type { SettingName } from "../settings.ts";
import { value } from "../variables.ts";

const FROM_A_BACKEND = [isSet("endpoint")];

/** An expression's replacement stands for the whole text, and a plain one for its beginning alone. */
function replacing(
  scope: Scope,
  from: string,
  to: string,
): Pick<SpecOf<"replaceInHeader">, "regex" | "after" | "value"> {
  const [, mark, source = ""] = /^(~\*?)?(.*)$/s.exec(from) ?? [];
  const parts = scope.variables.parts(to);
  if (mark) return { regex: search(source, mark === "~*"), value: parts };
  return { after: scope.variables.parts(source), regex: "(.*)", value: [...parts, value("1")] };
}

/** Throws if the arguments are malformed. */
export function rewriteCookies(
  scope: Scope,
  source: SettingName,
  attribute: "domain" | "path",
  [from = "", to, ...rest]: string[],
): Filter[] {
  if (from === "off" && to === undefined) return [];
  if (to === undefined || rest.length > 0) throw new Error("it must be off, or what to replace and its replacement");
  const isPlainDomain = attribute === "domain" && !from.startsWith("~");
  const change = isPlainDomain
    ? {
        regex: runnable(`(?i)(\\.?)${literally(from.replace(/^\./, ""))}`, from),
        value: [value("1"), ...scope.variables.parts(to.replace(/^\./, ""))],
      }
    : replacing(scope, attribute === "domain" ? from.replace(/^~\*?/, "~*") : from, to);
  return [
    scope.settings.filter(source, "replaceInHeader", { header: "set-cookie", attribute, ...change }, FROM_A_BACKEND),
  ];
}

export function rewriteRedirects(scope: Scope, source: SettingName, [from = "", to = "off"]: string[]): Filter[] {
  // `default` replaces the name of nginx's internal upstream, which no backend has been told.
  if (from === "off" || from === "default" || to === "off") return [];
  const change = replacing(scope, from, to);
  const origin =
    to.startsWith("/") && !scope.values["relative-redirects"] ? [value("scheme"), "://", value("host")] : [];
  return [
    scope.settings.filter(
      source,
      "replaceInHeader",
      { header: "location", ...change, value: [...origin, ...change.value] },
      FROM_A_BACKEND,
    ),
    scope.settings.filter(
      source,
      "replaceInHeader",
      { header: "refresh", attribute: "url", ...change },
      FROM_A_BACKEND,
    ),
  ];
}

export function replacementFilters(scope: Scope): Filter[] {
  const { "proxy-redirect-from": from = "off", "proxy-redirect-to": to = "off" } = scope.values;
  const cookies = (["domain", "path"] as const).flatMap((attribute) => {
    const name = `proxy-cookie-${attribute}` as const;
    const words =
      (scope.values[name] ?? "off")
        .match(/"[^"]*"|'[^']*'|\S+/g)
        ?.map((word) => word.replace(/^(["'])(.*)\1$/s, "$2")) ?? [];
    return scope.attempt(name, () => rewriteCookies(scope, name, attribute, words)) ?? [];
  });
  return [
    ...cookies,
    ...(scope.attempt("proxy-redirect-from", () => rewriteRedirects(scope, "proxy-redirect-from", [from, to])) ?? []),
  ];
}
