import type { Transform } from "node:stream";
// A named import of zstd would fail to link on an old Node, before the library can say what it needs.
import zlib, { constants } from "node:zlib";
import type { SpecOf } from "../../table/filters.ts";
import { dropHeaders, firstHeader, type HeaderList, joinedHeader, tokensOf } from "../http/headers.ts";
import type { ResponseHead } from "../http/message.ts";
import type { ResponseFilter } from "./filter.ts";

// Each flushes with every piece, so that a response written bit by bit is not held back.
const ENCODERS = {
  zstd: (): Transform =>
    zlib.createZstdCompress({ flush: constants.ZSTD_e_flush, params: { [constants.ZSTD_c_windowLog]: 18 } }),
  br: (): Transform =>
    zlib.createBrotliCompress({
      flush: constants.BROTLI_OPERATION_FLUSH,
      params: { [constants.BROTLI_PARAM_QUALITY]: 4, [constants.BROTLI_PARAM_LGWIN]: 18 },
    }),
  gzip: (): Transform => zlib.createGzip({ flush: constants.Z_SYNC_FLUSH, level: 5 }),
};

const COMPRESSIBLE =
  /^(?:text\/(?!event-stream)|application\/(?:json|javascript|xml|wasm|yaml)\s*(?:;|$)|[^;]+\+(?:json|xml)\s*(?:;|$))/i;
const STREAMED = /grpc|stream/i;
const ABOUT_THE_PLAIN_BODY = /^(?:content-length|accept-ranges|etag|content-md5|(?:content-|repr-)?digest)$/;

function isWorthIt({ status, headers }: ResponseHead, minSize: number): boolean {
  const type = firstHeader(headers, "content-type") ?? "";
  return (
    COMPRESSIBLE.test(type) &&
    !STREAMED.test(type) &&
    status !== 206 &&
    firstHeader(headers, "content-encoding") === undefined &&
    !joinedHeader(headers, "cache-control")?.includes("no-transform") &&
    Number(firstHeader(headers, "content-length") ?? minSize) >= minSize
  );
}

/** The client's favourite among `offered`, whose order settles ties (RFC 9110 §12.5.3). */
function negotiate<Encoding extends string>(headers: HeaderList, offered: Encoding[]): Encoding | undefined {
  const entries = tokensOf(joinedHeader(headers, "accept-encoding") ?? "").map((entry) =>
    entry.split(";").map((part) => part.trim()),
  );
  const weights = new Map(entries.map(([name, weight = "q=1"]) => [name, Number(weight.slice(2))]));
  const weightOf = (encoding: string): number => weights.get(encoding) ?? weights.get("*") ?? 0;
  return offered.filter((encoding) => weightOf(encoding) > 0).sort((a, b) => weightOf(b) - weightOf(a))[0];
}

export function compress({ encodings = ["zstd", "br", "gzip"], minSize }: SpecOf<"compress">): ResponseFilter {
  return (head, request, next) => {
    if (!isWorthIt(head, minSize)) return undefined;
    head.headers.push("Vary", "Accept-Encoding");
    const encoding = negotiate(request.exchange.headers, encodings);
    if (!encoding || head.bodiless) return undefined;

    const headers = [
      ...dropHeaders(head.headers, (name) => ABOUT_THE_PLAIN_BODY.test(name)),
      "Content-Encoding",
      encoding,
    ];
    // A strong tag promises the same bytes (RFC 9110 §8.8.1).
    const tag = firstHeader(head.headers, "etag");
    if (tag) headers.push("ETag", tag.startsWith("W/") ? tag : `W/${tag}`);
    next.start({ ...head, headers });

    let trailers: HeaderList | undefined;
    const encoder = ENCODERS[encoding]()
      .on("data", (chunk: Buffer) => next.write(chunk) || encoder.pause())
      .on("drain", () => request.producer?.resume())
      .on("end", () => next.end(trailers))
      .on("error", () => next.abort());
    request.observe({ onDrain: () => encoder.resume(), onClose: () => encoder.destroy() });
    return {
      write: (chunk) => encoder.write(chunk),
      end(received) {
        trailers = received;
        encoder.end();
      },
    };
  };
}
