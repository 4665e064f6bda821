import type { SpecOf } from "../../table/filters.ts";
import { MAX_PATH_LENGTH, matchingPath } from "../../table/path.ts";
import { compilePattern } from "../../table/pattern.ts";
import { REFUSALS } from "../reply.ts";
import type { Facilities, RequestFilter } from "./filter.ts";
import { hostRenderer, targetRenderer } from "./url-parts.ts";

const MAX_REWRITTEN_LENGTH = 2 * MAX_PATH_LENGTH;

export function rewrite(spec: SpecOf<"rewrite">, facilities: Facilities): RequestFilter {
  const pattern = spec.regex === undefined ? undefined : compilePattern(spec.regex);
  const renderTarget = targetRenderer(spec, facilities);
  const renderHost = spec.host && hostRenderer(spec.host, facilities);
  return (request) => {
    const groups = pattern?.capture(matchingPath(request.path));
    if (pattern && !groups) return undefined;
    const target = renderTarget ? renderTarget(request, groups) : request;
    const authority = renderHost ? renderHost(request, groups) : request.authority;
    if (!target || target.path.length > MAX_REWRITTEN_LENGTH || authority === undefined)
      return REFUSALS.badSubstitution;
    request.path = target.path;
    const kept = spec.appendQuery && target.query && request.query.length > 1 ? `&${request.query.slice(1)}` : "";
    request.query = (target.query ?? request.query) + kept;
    request.authority = authority;
    request.rewritten ||= renderTarget !== undefined;
    return undefined;
  };
}
