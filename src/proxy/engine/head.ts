// The grammar of a message's head, strictly by RFC 9112. Where the RFC lets a recipient guess or repair, this refuses.
import { type HeaderList, isNamed } from "../http/headers.ts";

export class ParseError extends Error {
  readonly tooLarge: boolean;

  constructor(message: string, tooLarge = false) {
    super(message);
    this.tooLarge = tooLarge;
  }
}

/** A body's length, or one of these. */
export const CHUNKED = -1;
export const UNSTATED = -2;

export interface Fields {
  readonly headers: HeaderList;
  readonly framing: number;
  /** The options of Connection, in lower case. */
  readonly connection: string;
}

export interface RequestHead extends Fields {
  readonly method: string;
  readonly target: string;
  readonly version: "1.0" | "1.1";
}

export interface StatusHead extends Fields {
  readonly status: number;
  readonly statusText: string;
  readonly version: "1.0" | "1.1";
}

const TOKEN = "[-!#$%&'*+.^_`|~0-9A-Za-z]+";
const TEXT = "[\\t\\x20-\\x7e\\x80-\\xff]*";
const FIELD_LINES = `(?:${TOKEN}:${TEXT}\\r\\n)*\\r\\n$`;

const REQUEST = new RegExp(`^${TOKEN} [\\x21-\\x7e\\x80-\\xff]+ HTTP/1\\.[01]\\r\\n${FIELD_LINES}`);
const RESPONSE = new RegExp(`^HTTP/1\\.[01] [1-9]\\d\\d(?: ${TEXT})?\\r\\n${FIELD_LINES}`);
const TRAILERS = new RegExp(`^${FIELD_LINES}`);
const LENGTH = /^\d{1,15}$/;
const QUOTED = '"(?:[\\t !\\x23-\\x5b\\x5d-\\x7e\\x80-\\xff]|\\\\[\\t -\\x7e\\x80-\\xff])*"';
const CHUNK_LINE = new RegExp(`^0*[0-9A-Fa-f]{1,13}(?:;${TOKEN}(?:=(?:${TOKEN}|${QUOTED}))?)*\\r\\n$`);

/** Each takes text with one character per byte, up to and with the empty line. */
export function parseRequestHead(text: string): RequestHead {
  if (!REQUEST.test(text)) throw new ParseError("the request's head is malformed");
  const [space, lineEnd] = [text.indexOf(" "), text.indexOf("\r")];
  const version = text[lineEnd - 1] === "1" ? "1.1" : "1.0";
  const { headers, framing, connection } = readFields(text, lineEnd + 2, version);
  return {
    method: text.slice(0, space),
    target: text.slice(space + 1, lineEnd - " HTTP/1.1".length),
    version,
    headers,
    framing,
    connection,
  };
}

export function parseStatusHead(text: string): StatusHead {
  if (!RESPONSE.test(text)) throw new ParseError("the response's head is malformed");
  const lineEnd = text.indexOf("\r");
  const version = text[7] === "1" ? "1.1" : "1.0";
  const { headers, framing, connection } = readFields(text, lineEnd + 2, version);
  return { status: +text.slice(9, 12), statusText: text.slice(13, lineEnd), version, headers, framing, connection };
}

export function parseTrailers(text: string): HeaderList {
  const fields = TRAILERS.test(text) ? readFields(text, 0, "1.1") : undefined;
  if (fields?.framing !== UNSTATED || fields.connection !== "") throw new ParseError("the trailers are malformed");
  return fields.headers;
}

export function parseChunkSize(line: string): number {
  if (!CHUNK_LINE.test(line)) throw new ParseError("a chunk's size line is malformed");
  return Number.parseInt(line, 16);
}

export function hasOption(connection: string, option: string): boolean {
  return connection === option || (connection.includes(",") && connection.split(/[ \t]*,[ \t]*/).includes(option));
}

/** RFC 9112 §9.3. */
export function isPersistent({ version, connection }: RequestHead | StatusHead): boolean {
  return !hasOption(connection, "close") && (version === "1.1" || hasOption(connection, "keep-alive"));
}

const isBlank = (code: number): boolean => code === 0x20 || code === 0x09;

function readFields(text: string, offset: number, version: string): Fields {
  const headers: HeaderList = [];
  let framing = UNSTATED;
  let connection = "";
  for (let line = offset; line < text.length - 2; ) {
    const colon = text.indexOf(":", line);
    const lineEnd = text.indexOf("\r", colon);
    let start = colon + 1;
    let end = lineEnd;
    while (start < end && isBlank(text.charCodeAt(start))) start++;
    while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
    const name = text.slice(line, colon);
    const value = text.slice(start, end);
    headers.push(name, value);
    line = lineEnd + 2;

    if (isNamed(name, "connection")) {
      connection = connection === "" ? value.toLowerCase() : `${connection},${value.toLowerCase()}`;
    } else if (isNamed(name, "content-length")) {
      // A second statement of the framing, even an equal one, is where smuggling begins (RFC 9112 §6.3).
      if (framing !== UNSTATED || !LENGTH.test(value)) throw new ParseError("Content-Length is invalid or not alone");
      framing = +value;
    } else if (isNamed(name, "transfer-encoding")) {
      const isChunked = value.toLowerCase() === "chunked" && end === lineEnd && version === "1.1";
      if (framing !== UNSTATED || !isChunked) throw new ParseError("Transfer-Encoding is not chunked alone");
      framing = CHUNKED;
    }
  }
  return { headers, framing, connection };
}
