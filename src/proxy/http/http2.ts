import type { Http2Stream, OutgoingHttpHeaders } from "node:http2";
import { type HeaderList, headerPairs } from "./headers.ts";

/** What sessions to clients and to backends have in common. */
export function sessionOptions(maxHeaderSize: number) {
  return {
    // A repeated field is for the application to judge, and size alone bounds how many there are.
    strictSingleValueFields: false,
    maxHeaderListPairs: maxHeaderSize,
    maxSendHeaderBlockLength: 4 * maxHeaderSize,
    maxSessionMemory: 128,
  };
}

/** The protocol's 64 KiB windows would hold a distant peer to that much per round trip. */
export const STREAM_WINDOW = 256 * 1024;
export const SESSION_WINDOW = 4 * 1024 * 1024;

/** They come first, or the stream has been refused (RFC 9113 §8.3). */
export function withoutPseudoHeaders(headers: HeaderList): HeaderList {
  let first = 0;
  while (headers[first]?.startsWith(":")) first += 2;
  return headers.slice(first);
}

/** For the calls of node:http2 that take no list. */
export function headerRecord(headers: HeaderList): OutgoingHttpHeaders {
  const record: Record<string, string[]> = Object.create(null);
  for (const [name, value] of headerPairs(headers)) {
    const key = name.toLowerCase();
    record[key] ??= [];
    record[key].push(value);
  }
  return record;
}

/**
 * node:http2 ends a stream's readable side alike for END_STREAM, for RST_STREAM and for a lost
 * connection. Only END_STREAM does so while the stream is still open, which this watches for.
 */
export function watchForEndStream(stream: Http2Stream, arrivedWhole = false): () => boolean {
  let complete = arrivedWhole;
  const push = stream.push;
  stream.push = (chunk: Buffer | null): boolean => {
    if (chunk === null && !stream.closed) complete = true;
    return push.call(stream, chunk);
  };
  return () => complete;
}

/** Ends a stream that was opened with `waitForTrailers`. */
export function endStream(stream: Http2Stream, trailers: HeaderList | undefined): void {
  stream.once("wantTrailers", () => stream.sendTrailers(trailers ? headerRecord(trailers) : {}));
  stream.end();
}

/**
 * Resets a stream with `code`, or as an internal error. Doing so from within one of its session's events
 * aborts the process, when node:http2 goes on to ask the dead stream for its trailers.
 */
export function resetSoon(stream: Http2Stream, code?: number): void {
  setImmediate(() => {
    if (code !== undefined) stream.close(code);
    stream.destroy(code === undefined ? new Error("the stream was cut short") : undefined);
  });
}

/**
 * Lets go of all that listens to a stream that has closed. Its native half keeps it until a major collection, and with
 * it the whole request, at a fifth of a gRPC call's cost.
 */
export function releaseListeners(stream: Http2Stream): void {
  // With this one in place, they would be removed and announced one by one.
  stream.removeAllListeners("removeListener").removeAllListeners();
}
