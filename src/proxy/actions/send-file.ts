import { lookup } from "mrmime";
import { parse as parseRange } from "range-parser";
import { firstHeader, type HeaderList, joinedHeader } from "../http/headers.ts";
import { NO_BODY, REFUSALS, withHeaders } from "../reply.ts";
import type { ProxyRequest } from "../request.ts";
import type { StaticFile } from "./file-sources.ts";

const STALL_TIMEOUT = 300_000;
const UNSATISFIABLE = 2;

function mediaTypeOf(name: string): string {
  const type = lookup(name) ?? (name.endsWith(".ico") ? "image/x-icon" : "application/octet-stream");
  return type.startsWith("text/") ? `${type}; charset=utf-8` : type;
}

/** RFC 9110 §13.2.2: the date counts only when no tag is given. */
function isUnchanged(headers: HeaderList, { etag, modified }: StaticFile): boolean {
  const tags = joinedHeader(headers, "if-none-match");
  if (tags !== undefined) return tags === "*" || tags.includes(etag);
  return (
    modified !== undefined &&
    Date.parse(firstHeader(headers, "if-modified-since") ?? "") >= Date.parse(modified.toUTCString())
  );
}

/** Several ranges, or a malformed one, get the whole file, as RFC 9110 §14.2 allows. */
function wantedRange(
  headers: HeaderList,
  { size, etag, modified }: StaticFile,
): { start: number; end: number } | "outside" | undefined {
  const [range, condition = etag] = [firstHeader(headers, "range"), firstHeader(headers, "if-range")];
  if (!range?.startsWith("bytes=") || (condition !== etag && condition !== modified?.toUTCString())) return undefined;
  const { code, ranges } = parseRange(size, range);
  if (code === UNSATISFIABLE && ranges.length === 0) return "outside";
  return code === 0 && ranges.length === 1 ? ranges[0] : undefined;
}

export function sendFile(request: ProxyRequest, name: string, file: StaticFile, cacheControl: string): void {
  const validators = [
    "ETag",
    file.etag,
    "Cache-Control",
    cacheControl,
    ...(file.modified ? ["Last-Modified", file.modified.toUTCString()] : []),
  ];
  if (isUnchanged(request.headers, file))
    return request.reply({ status: 304, headers: validators, body: NO_BODY, reason: "static" });
  const range = request.method === "GET" ? wantedRange(request.headers, file) : undefined;
  if (range === "outside")
    return request.reply(withHeaders(REFUSALS.badRange, "Content-Range", `bytes */${file.size}`));

  const { start, end } = range ?? { start: 0, end: file.size - 1 };
  let left = end - start + 1;
  const headers = [
    ...validators,
    "Content-Type",
    mediaTypeOf(name),
    "X-Content-Type-Options",
    "nosniff",
    "Accept-Ranges",
    "bytes",
    "Content-Length",
    String(left),
  ];
  if (range) headers.push("Content-Range", `bytes ${start}-${end}/${file.size}`);
  const { response } = request;
  const bodiless = request.method === "HEAD" || left === 0;
  request.reason = "static";
  response.start({ status: range ? 206 : 200, headers, bodiless });
  if (bodiless) return response.end();

  const stalled = setTimeout(() => response.abort(), STALL_TIMEOUT);
  const stream = file
    .read(start, end)
    .on("data", (chunk: Buffer) => {
      left -= chunk.length;
      stalled.refresh();
      if (!response.write(chunk)) stream.pause();
    })
    // The file may have shrunk since it was measured.
    .on("end", () => (left === 0 ? response.end() : response.abort()))
    .on("error", () => response.abort());
  request.producer = {
    resume: () => stream.resume(),
    cancel() {
      clearTimeout(stalled);
      stream.destroy();
    },
  };
}
