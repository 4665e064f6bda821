import { type HeaderList, joinedHeader, tokensOf } from "./headers.ts";

// RFC 9110 §7.6.1, and the fields that RFC 2616 §13.5.1 also listed. A Set would have to hash every name.
const HOP_BY_HOP =
  /^(?:connection|http2-settings|keep-alive|proxy-(?:authenticate|authorization|connection)|te|transfer-encoding|upgrade)$/i;

/** The headers that go on to the next hop, less those that `alsoDrop` matches. It must ignore case. */
export function endToEnd(headers: HeaderList, alsoDrop?: RegExp): HeaderList {
  const connection = joinedHeader(headers, "connection") ?? "";
  const named = connection === "" || connection === "keep-alive" ? undefined : new Set(tokensOf(connection));
  const kept: HeaderList = [];
  for (let index = 0; index < headers.length; index += 2) {
    const name = headers[index] as string;
    if (!(HOP_BY_HOP.test(name) || alsoDrop?.test(name) || named?.has(name.toLowerCase())))
      kept.push(name, headers[index + 1] as string);
  }
  return kept;
}

// A recipient that merges trailers into the head must not find these there (RFC 9110 §6.5.1).
const HEAD_ONLY =
  /^(?:content-length|host|trailer|authorization|cookie|forwarded|x[-_]forwarded[-_].*|x[-_]real[-_]ip|(?:x[-_])?client[-_]cert.*)$/i;

export function endToEndTrailers(trailers: HeaderList | undefined): HeaderList | undefined {
  return trailers?.length ? endToEnd(trailers, HEAD_ONLY) : undefined;
}
