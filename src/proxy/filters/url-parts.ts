import type { Part } from "../../table/filters.ts";
import type { ProxyRequest } from "../request.ts";
import { parseAuthority } from "../router/authority.ts";
import type { Facilities } from "./filter.ts";
import { type Escape, type Extra, percentEncode, renderer, verbatim } from "./placeholders.ts";

const inPath: Escape = (bytes, isUrlPart) => bytes.replace(isUrlPart ? /[?#\\]/g : /[^-\w.~]/g, percentEncode);
const inQuery: Escape = (bytes, isUrlPart) => bytes.replace(isUrlPart ? /[^-\w.~/%]/g : /[^-\w.~]/g, percentEncode);
const printable = (bytes: string): string => bytes.replace(/[^!-~]/g, percentEncode);

/** Also as a lax backend would read it. */
const climbs = (path: string): boolean => /(?:[/\\]|%2f|%5c)(?:\.|%2e){2}(?:%2f|%5c|%3b|[/\\;]|$)/i.test(path);

const HOST_VALUES = ["host", "authority", "forwarded_host"];

interface Target {
  path: string;
  /** Undefined keeps the request's. */
  query: string | undefined;
}

/** Gives undefined if a value would climb out of the path that the rule wrote. */
type RenderTarget = (request: ProxyRequest, extra?: Extra) => Target | undefined;

function wholeTarget(parts: Part[], facilities: Facilities): RenderTarget {
  const split = parts.findIndex((part) => typeof part === "string" && part.includes("?"));
  const [, pathEnd = "", queryStart = ""] = /^([^?]*)(.*)$/s.exec(String(parts[split] ?? "")) ?? [];
  const renderPath = renderer(split === -1 ? parts : [...parts.slice(0, split), pathEnd], inPath, facilities);
  const queryParts = [queryStart, ...parts.slice(split + 1)];
  // The request's own query is a list of parameters already, and stays one.
  const queryPieces = queryParts.map((part) => renderer([part], isQuery(part) ? verbatim : inQuery, facilities));
  return (request, extra) => {
    const rendered = printable(renderPath(request, extra));
    const path = rendered.startsWith("/") ? rendered : `/${rendered}`;
    const query =
      split === -1
        ? undefined
        : printable(queryPieces.map((piece) => piece(request, extra)).join("")).replace(/^\?$|#.*/, "");
    return climbs(path) ? undefined : { path, query };
  };
}

const isQuery = (part: Part): boolean =>
  typeof part === "object" && "placeholder" in part && /^query$|^query_mark$/.test(part.placeholder);

/** What follows the prefix that the rule matched, as the client spelt it. */
export function afterPrefix({ path, rule, rewritten }: ProxyRequest): string {
  const { type, value = "" } = rule?.match.path ?? {};
  let rest = path;
  const segments = !rewritten && (type === "Prefix" || type === "Exact") ? value.split("/").filter(Boolean).length : 0;
  for (let skipped = 0; skipped < segments; skipped++) rest = rest.replace(/^\/+[^/]*/, "");
  return rest;
}

/** The new path and query of a rewrite or a redirect; undefined if the spec keeps them. */
export function targetRenderer(
  { path, replacePrefix }: { path?: Part[]; replacePrefix?: Part[] },
  facilities: Facilities,
): RenderTarget | undefined {
  if (!replacePrefix) return path && wholeTarget(path, facilities);
  const renderPrefix = wholeTarget(replacePrefix, facilities);
  return (request) => {
    const prefix = renderPrefix(request)?.path;
    const rest = afterPrefix(request);
    if (prefix === undefined || climbs(rest)) return undefined;
    return { path: rest === "" ? prefix : prefix.replace(/\/$/, "") + rest, query: undefined };
  };
}

/** Gives undefined unless the outcome is a host, in which a value stays within one label. */
export function hostRenderer(
  parts: Part[],
  facilities: Facilities,
): (request: ProxyRequest, extra?: Extra) => string | undefined {
  const isOwnHost = (part: Part): boolean =>
    typeof part === "object" && "placeholder" in part && HOST_VALUES.includes(part.placeholder);
  const inLabel: Escape = (bytes) => bytes.replace(/[^-\w]/g, "/");
  const pieces = parts.map((part) =>
    renderer(
      [part],
      isOwnHost(part) || (typeof part === "object" && "secret" in part) ? verbatim : inLabel,
      facilities,
    ),
  );
  return (request, extra) => {
    const authority = pieces.map((piece) => piece(request, extra)).join("");
    return parseAuthority(authority)?.host ? authority : undefined;
  };
}

/** A whole URL, whose host is the rule's or the request's. Undefined if a value would climb out of its path. */
export function urlRenderer(parts: Part[], facilities: Facilities): (request: ProxyRequest) => string | undefined {
  const inUrl: Escape = (bytes, isUrlPart) => bytes.replace(isUrlPart ? /[#\\]/g : /[^-\w.~:]/g, percentEncode);
  const render = renderer(parts, inUrl, facilities);
  return (request) => {
    const url = printable(render(request));
    return climbs(url.replace(/\?.*/, "")) ? undefined : url;
  };
}
