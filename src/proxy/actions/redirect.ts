import type { Action } from "../../table/table.ts";
import type { Facilities, Handler } from "../filters/filter.ts";
import { hostRenderer, targetRenderer } from "../filters/url-parts.ts";
import { REFUSALS, redirectTo } from "../reply.ts";
import { parseAuthority } from "../router/authority.ts";

const DEFAULT_PORTS = { http: "80", https: "443" };

export function redirect(spec: Extract<Action, { type: "redirect" }>, facilities: Facilities): Handler {
  const renderTarget = targetRenderer(spec, facilities);
  const renderHost = spec.host && hostRenderer(spec.host, facilities);
  return (request) => {
    const target = renderTarget ? renderTarget(request) : request;
    const authority = parseAuthority((renderHost ? renderHost(request) : request.authority) ?? "");
    if (!target || !authority?.host) return request.reply(REFUSALS.badSubstitution);
    const scheme = spec.scheme ?? (request.secure ? "https" : "http");
    const port = String(
      spec.port ?? ((renderHost || !spec.scheme) && authority.port ? authority.port : DEFAULT_PORTS[scheme]),
    );
    // Always absolute: a bare path that begins with two slashes would name another host.
    const location = `${scheme}://${authority.host}${port === DEFAULT_PORTS[scheme] ? "" : `:${port}`}${target.path}${target.query ?? request.query}`;
    request.reply(redirectTo(spec.status, location, "redirect"));
  };
}
