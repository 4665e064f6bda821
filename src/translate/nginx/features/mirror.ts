import type { Filter } from "../../../table/filters.ts";
import { externalBackend } from "../../backends.ts";
import type { Scope } from "../scope.ts";

export function mirrorFilters(scope: Scope): Filter[] {
  const { values, settings, variables } = scope;
  const target = values["mirror-target"];
  if (target === undefined) return [];
  const filter = scope.attempt("mirror-target", () => {
    const [, origin = "", rest = ""] = /^(https?:\/\/[^/$?]+)(.*)$/s.exec(target) ?? [];
    const url = URL.parse(origin);
    if (!url || !/^(?:$|\/|\$(?:request_)?uri\b)/.test(rest))
      throw new Error("it must be an http or https URL without a variable in its host");
    return settings.filter("mirror-target", "mirror", {
      backendRef: externalBackend(
        url,
        { verify: !settings.compatible },
        settings.pathOf("mirror-target"),
        settings.draft,
      ),
      percent: 100,
      path: rest === "" ? undefined : variables.parts(rest),
      host: scope.parts("mirror-host") ?? [url.hostname],
      withoutBody: values["mirror-request-body"] === false,
    });
  });
  return filter ? [filter] : [];
}
