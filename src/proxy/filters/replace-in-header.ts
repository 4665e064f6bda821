import type { SpecOf } from "../../table/filters.ts";
import { compilePattern } from "../../table/pattern.ts";
import { headerSafe, isNamed } from "../http/headers.ts";
import type { Facilities, ResponseFilter } from "./filter.ts";
import { renderer, verbatim } from "./placeholders.ts";
import { setGroups } from "./values.ts";

export function replaceInHeader(
  { header, attribute, after = [], regex, value }: SpecOf<"replaceInHeader">,
  facilities: Facilities,
): ResponseFilter {
  const pattern = compilePattern(regex);
  const renderStart = renderer(after, verbatim, facilities);
  // The rule's own text may add attributes, and a value of the request may not.
  const render = renderer(
    value,
    attribute === undefined ? verbatim : (bytes) => bytes.replaceAll(";", "%3B"),
    facilities,
  );
  const place = attribute === undefined ? /^()(.*)$/gs : new RegExp(`(;[ \\t]*${attribute}=)([^;]*)`, "gi");
  return ({ headers }, request) => {
    const replace = (whole: string, lead: string, text: string): string => {
      const start = renderStart(request);
      const groups = text.startsWith(start) && pattern.capture(text.slice(start.length));
      if (!groups) return whole;
      setGroups(request, groups);
      return lead + headerSafe(render(request));
    };
    for (let index = 0; index < headers.length; index += 2) {
      if (isNamed(headers[index] as string, header))
        headers[index + 1] = (headers[index + 1] as string).replace(place, replace);
    }
    return undefined;
  };
}
