import { unescape as decodeSegment } from "node:querystring";
import type { StaticAction } from "../../table/table.ts";
import type { Handler } from "../filters/filter.ts";
import { type Facilities, secretText } from "../filters/filter.ts";
import { afterPrefix } from "../filters/url-parts.ts";
import { REFUSALS, redirectTo, withHeaders } from "../reply.ts";
import type { ProxyRequest } from "../request.ts";
import { directorySource, memorySource } from "./file-sources.ts";
import { sendFile } from "./send-file.ts";

const READ_ONLY = withHeaders(REFUSALS.wrongMethod, "Allow", "GET, HEAD");

const isServable = (segment: string): boolean => segment === ".well-known" || !/^\.|[/\\\0]/.test(segment);

export function serveStatic({ source, index, fallback, maxAge }: StaticAction, facilities: Facilities): Handler {
  const find =
    "secret" in source
      ? memorySource(secretText(facilities, source.secret))
      : directorySource(source.directory, source.within);
  const cacheControl = maxAge === undefined ? "no-cache" : `max-age=${Math.floor(maxAge / 1000)}`;

  async function serve(request: ProxyRequest): Promise<void> {
    const { routedPath, asked, rule } = request;
    const segments = afterPrefix(request)
      .split("/")
      .filter(Boolean)
      .map((segment) => decodeSegment(segment));
    if (!segments.every(isServable)) return request.reply(REFUSALS.noFile);
    let name = segments.at(-1) ?? "";
    let file = await find(segments);
    if (file === "directory") {
      // Relative links in the index resolve only under a trailing slash.
      const needsSlash = !routedPath.endsWith("/") && rule?.match.path.type === "Prefix";
      if (needsSlash)
        return request.reply(redirectTo(301, `./${routedPath.split("/").at(-1)}/${asked.query}`, "static"));
      [name, file] = [index, await find([...segments, index])];
    }
    // A missing script or image must stay missing, and not become a page.
    const fallsBack = typeof file !== "object" && fallback !== undefined && !segments.at(-1)?.includes(".");
    if (fallsBack) [name, file] = [fallback, await find([fallback])];
    if (request.closed) return;
    if (typeof file === "object") sendFile(request, name, file, fallsBack ? "no-cache" : cacheControl);
    else request.reply(REFUSALS.noFile);
  }

  return (request) => {
    if (request.method !== "GET" && request.method !== "HEAD") return request.reply(READ_ONLY);
    serve(request).catch((error) => {
      facilities.onBug(error);
      request.failWith(error);
    });
  };
}
