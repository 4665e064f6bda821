import { headerName as changeable } from "../../../api/content.ts";
import type { Test } from "../../../table/extensions.ts";
import type { Filter, Part, SpecOf } from "../../../table/filters.ts";
import { literally } from "../../../table/pattern.ts";
import { headerName, time } from "../catalog/parsers.ts";
import { runnable } from "../expressions.ts";
import type { Scope } from "../scope.ts";
import type { SettingName } from "../settings.ts";
import { value } from "../variables.ts";

type Edit = SpecOf<"requestHeaders">;

/** The statuses to which `add_header` applies without `always`. */
export const SUCCESS_STATUSES = [200, 201, 204, 206, 301, 302, 303, 304, 307, 308];
const oneOfTexts = (name: string, texts: (string | number)[], rest = ""): Test => ({
  subject: [value(name)],
  regex: runnable(`(?i)(?:${texts.map((text) => literally(String(text))).join("|")})${rest}`, texts.join(" ")),
});
const ON_SUCCESS = oneOfTexts("status", SUCCESS_STATUSES);
export const hasMediaType = (types: string[]): Test => oneOfTexts("response.content-type", types, "(?:[ ;].*)?");

/** The proxy frames messages itself, and leaves the headers that do so as they are. */
export const mayChange = (name: string): boolean => changeable.safeParse(headerName(name)).success;

export function setting(name: string, parts: Part[], how: "set" | "add" = "set"): Edit {
  return mayChange(name) ? { [how]: { [name]: parts }, omitEmpty: true } : {};
}

function removal(names: string[]): Edit {
  const [globs, plain] = [names.filter((name) => name.includes("*")), names.filter((name) => !name.includes("*"))];
  if (globs.some((glob) => !/^[-\w]+\*$/.test(glob))) throw new Error("a * may only end a name");
  return { remove: plain.filter(mayChange), removeLike: globs.map((glob) => glob.toLowerCase()) };
}

export function addHeader(scope: Scope, source: SettingName, [name = "", text = "", always]: string[]): Filter {
  // A second Content-Type would be a fault, and is meant as the only one.
  const edit = setting(name, scope.variables.parts(text), /^content-type$/i.test(name) ? "set" : "add");
  return scope.settings.filter(source, "responseHeaders", edit, always === "always" ? [] : [ON_SUCCESS]);
}

/** `more_set_headers`, `more_clear_headers` and their twins for the request. */
export function moreHeaders(scope: Scope, source: SettingName, directive: string, args: string[]): Filter[] {
  const isInput = directive.includes("_input_");
  const [fields, requires]: [string[], Test[]] = [[], []];
  let how: "set" | "add" = "set";
  for (const words = [...args]; words.length > 0; ) {
    const word = words.shift() as string;
    if (!word.startsWith("-")) fields.push(word);
    else if (isInput || !/^-[ast]$/.test(word)) throw new Error(`the option ${word} is not supported`);
    else if (word === "-a") how = "add";
    else
      requires.push(
        word === "-s"
          ? oneOfTexts("status", words.shift()?.split(/\s+/) ?? [])
          : hasMediaType(words.shift()?.split(/\s+/) ?? []),
      );
  }
  return fields.map((field) => {
    const [, name = "", text = ""] = /^([^:]*):?\s*(.*)$/s.exec(field) ?? [];
    const edit = directive.includes("clear")
      ? removal([name.trim()])
      : setting(name.trim(), scope.variables.parts(text), how);
    return scope.settings.filter(source, isInput ? "requestHeaders" : "responseHeaders", edit, requires);
  });
}

export function proxyHeader(scope: Scope, source: SettingName, [name = "", text = ""]: string[]): Filter {
  const parts = scope.variables.parts(text);
  if (/^host$/i.test(name)) return scope.settings.filter(source, "rewrite", { host: parts });
  return scope.settings.filter(source, "requestHeaders", setting(name, parts));
}

export function hideHeader(scope: Scope, source: SettingName, [name = ""]: string[]): Filter {
  return scope.settings.filter(source, "responseHeaders", removal([name]));
}

export function expires(scope: Scope, source: SettingName, [lifetime = ""]: string[]): Filter[] {
  if (lifetime === "off") return [];
  const maxAge = (): number => Math.floor(time(lifetime === "max" ? "10y" : lifetime) / 1000);
  const control = lifetime === "epoch" || lifetime.startsWith("-") ? "no-cache" : `max-age=${maxAge()}`;
  return [
    scope.settings.filter(source, "responseHeaders", { remove: ["Expires"], set: { "Cache-Control": [control] } }, [
      ON_SUCCESS,
    ]),
  ];
}
