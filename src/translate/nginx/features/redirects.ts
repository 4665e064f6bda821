import type { Test } from "../../../table/extensions.ts";
import type { Filter } from "../../../table/filters.ts";
import { equals } from "../expressions.ts";
import type { Scope } from "../scope.ts";
import { cue, Script } from "../script.ts";
import type { SettingName } from "../settings.ts";
import type { PathStages } from "../stages.ts";
import { value } from "../variables.ts";

/** The steps that follow a path's snippet. */
export function addRedirects(scope: Scope, script: Script): void {
  const { values, place } = scope;
  const kind = values["temporal-redirect"] === undefined ? "permanent" : "temporal";
  const [url, status = kind === "permanent" ? 301 : 302] = [
    values[`${kind}-redirect`],
    values[`${kind}-redirect-code`],
  ];
  const source = `${kind}-redirect` as const;
  if (url !== undefined) scope.attempt(source, () => script.respond(cue(source), status, url));

  const target = rewriteTargetOf(scope);
  if (target !== undefined)
    scope.attempt("rewrite-target", () =>
      script.rewrite(cue("rewrite-target"), `(?i)${place.location_path}`, target, "break"),
    );
}

export function rewriteTargetOf({ values, place }: Scope): string | undefined {
  return values["rewrite-target"] === place.location_path ? undefined : values["rewrite-target"];
}

export function addAppRoot(scope: Scope, script: Script): void {
  const root = scope.parts("app-root");
  if (root)
    script.redirect(cue("app-root", equals("decoded_path", "/")), 302, [
      value("scheme"),
      "://",
      value("authority"),
      ...root,
    ]);
}

/** Sends a request to the same path and query under `origin`, less a final slash unless that is to be kept. */
export function redirectToOrigin(
  scope: Scope,
  source: SettingName,
  origin: string,
  keepsSlash: boolean,
  ...requires: Test[]
): Filter[] {
  const [script, at] = [new Script(scope, source), cue(source, ...requires)];
  if (!keepsSlash) script.add(at, "capture", { subject: [value("target")], regex: "(.*?)/?", flag: script.newName() });
  script.redirect(at, scope.values["http-redirect-code"] ?? 308, [
    ...scope.variables.parts(origin),
    value(keepsSlash ? "target" : "1"),
  ]);
  return script.finish("location");
}

export const isAmong = ({ place }: Scope, beginnings: string[] = []): boolean =>
  beginnings.some((beginning) => place.location_path.startsWith(beginning));

export function httpsRedirect(scope: Scope): PathStages["toHttps"] {
  const { values } = scope;
  const always = values["force-ssl-redirect"] === true;
  if (!(always || values["ssl-redirect"]) || isAmong(scope, values["no-tls-redirect-locations"])) return undefined;
  const origin = `https://$host${values["use-port-in-redirects"] ? ":443" : ""}`;
  return {
    always,
    filters: redirectToOrigin(
      scope,
      "http-redirect-code",
      origin,
      values["preserve-trailing-slash"] === true,
      equals("scheme", "http"),
    ),
  };
}
