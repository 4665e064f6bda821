import { quote } from "../../../api/diagnostic.ts";
import { patternProblem } from "../../../api/fields.ts";
import type { Test } from "../../../table/extensions.ts";
import type { Filter, Part } from "../../../table/filters.ts";
import { literally } from "../../../table/pattern.ts";
import { equals } from "../expressions.ts";
import type { Scope } from "../scope.ts";
import { cue, type Script } from "../script.ts";
import { value } from "../variables.ts";

const METHODS = "GET, PUT, POST, DELETE, PATCH, OPTIONS";
const HEADERS =
  "DNT,Keep-Alive,User-Agent,X-Requested-With,If-Modified-Since,Cache-Control,Content-Type,Range,Authorization";
const MAX_AGE = 1_728_000;
const ORIGIN = /^(?:[a-z]{1,32}:\/\/(?:\*\.)?[-.A-Za-z0-9]{0,253}(?::\d{1,5})?|null)$/;
/** Unlike a Route's `cors`, this answers every OPTIONS, and puts all of its headers on every response. */
export function corsFilters(scope: Scope, script: Script): Filter[] {
  const { values, settings } = scope;
  if (!values["enable-cors"]) return [];
  const origins = values["cors-allow-origin"] ?? ["*"];
  const allowed = origins.includes("*") ? [] : [originTest(scope, script, origins)];
  script.add(cue("enable-cors", ...allowed, equals("method", "OPTIONS")), "respond", { status: 204 });

  const fields: Record<string, Part | undefined> = {
    "Allow-Origin": allowed.length > 0 ? value("received.origin") : "*",
    "Allow-Credentials": values["cors-allow-credentials"] === false ? undefined : "true",
    "Allow-Methods": values["cors-allow-methods"] ?? METHODS,
    "Allow-Headers": values["cors-allow-headers"] ?? HEADERS,
    "Expose-Headers": values["cors-expose-headers"],
    "Max-Age": String(values["cors-max-age"] ?? MAX_AGE),
  };
  const set = Object.fromEntries(
    Object.entries(fields).flatMap(([name, part]) => (part ? [[`Access-Control-${name}`, [part]]] : [])),
  );
  return [settings.filter("enable-cors", "responseHeaders", { set }, allowed)];
}

function originTest({ settings }: Scope, script: Script, origins: string[]): Test {
  const flag = script.newName();
  for (const origin of origins) {
    const regex = `(?i)${literally(origin).replace("\\*", "[-a-z0-9]+")}`;
    if (ORIGIN.test(origin) && !patternProblem(regex))
      script.add(cue("enable-cors", { subject: [value("received.origin")], regex }), "assign", {
        name: flag,
        value: ["1"],
      });
    else
      settings.warn(
        "cors-allow-origin",
        "InvalidValue",
        `has ${quote(origin)}, which is not an origin and is left out`,
      );
  }
  return { subject: [value(flag)] };
}
