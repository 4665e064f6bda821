import { dropHeaders, type HeaderList, joinedHeader, tokensOf } from "./headers.ts";

// RFC 9110 §7.6.1, and the fields that RFC 2616 §13.5.1 also listed.
const HOP_BY_HOP = new Set([
  "connection",
  "http2-settings",
  "keep-alive",
  "proxy-authenticate",
  "proxy-authorization",
  "proxy-connection",
  "te",
  "transfer-encoding",
  "upgrade",
]);

const keepNothingElse = (): boolean => false;

/** The headers that go on to the next hop, less those that `alsoDrop` picks. */
export function endToEnd(headers: HeaderList, alsoDrop: (name: string) => boolean = keepNothingElse): HeaderList {
  const connection = joinedHeader(headers, "connection") ?? "";
  const named = connection === "" || connection === "keep-alive" ? undefined : new Set(tokensOf(connection));
  return dropHeaders(headers, (name) => HOP_BY_HOP.has(name) || alsoDrop(name) || named?.has(name) === true);
}

// A recipient that merges trailers into the head must not find these there (RFC 9110 §6.5.1).
const HEAD_ONLY =
  /^(?:content-length|host|trailer|authorization|cookie|forwarded|x[-_]forwarded[-_].*|x[-_]real[-_]ip|(?:x[-_])?client[-_]cert.*)$/;

export function endToEndTrailers(trailers: HeaderList | undefined): HeaderList | undefined {
  return trailers?.length ? endToEnd(trailers, (name) => HEAD_ONLY.test(name)) : undefined;
}
