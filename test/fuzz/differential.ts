// Feeds the same bytes to the tuned engine's reader and to llhttp, the parser inside node:http.
import { createRequire } from "node:module";
import { isDeepStrictEqual } from "node:util";
import * as fc from "fast-check";
import { CHUNKED, ParseError, parseRequestHead, parseStatusHead } from "../../src/proxy/engine/head.ts";
import { MessageReader } from "../../src/proxy/engine/reader.ts";
import { hasNoBody } from "../../src/proxy/http/message.ts";

const { HTTPParser, methods } = createRequire(import.meta.url)("_http_common");
const MAX_HEAD = 4096;

/** Each reader gives the messages that it read whole, and whether it then refused the rest. */
function readWithOurs(kind, pieces) {
  const messages = [];
  let message;
  const onHead = (text) => {
    const { method, target, status, version, headers, framing } = (
      kind === "request" ? parseRequestHead : parseStatusHead
    )(text);
    message = { start: kind === "request" ? `${method} ${target}` : status, version, headers, body: "", trailers: [] };
    if (kind === "request") return framing === CHUNKED ? CHUNKED : Math.max(framing, 0);
    return status < 200 || hasNoBody("GET", status) ? 0 : framing;
  };
  const onBody = (bytes, start, end) =>
    Object.assign(message, { body: message.body + bytes.toString("latin1", start, end) });
  const reader = new MessageReader(
    { onHead, onBody, onMessageEnd: (trailers = []) => messages.push({ ...message, trailers }) },
    MAX_HEAD,
  );
  try {
    for (const piece of pieces)
      for (let offset = 0; offset < piece.length; ) offset = reader.read(piece, offset, piece.length);
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    return { messages, refused: true };
  }
  return { messages: reader.endsWithConnection ? [...messages, message] : messages, refused: false };
}

function readWithNode(kind, bytes) {
  const messages = [];
  const parser = new HTTPParser();
  let message;
  let flushed = { fields: [], url: "" };
  let switched = false;
  parser.initialize(kind === "request" ? HTTPParser.REQUEST : HTTPParser.RESPONSE, {}, 2 * MAX_HEAD, 0);
  parser[HTTPParser.kOnHeaders] = (fields, url) => {
    flushed = { fields: [...flushed.fields, ...fields], url: flushed.url + url };
  };
  parser[HTTPParser.kOnHeadersComplete] = (major, minor, headers, method, url, status, _text, upgrade) => {
    const start = kind === "request" ? `${methods[method]} ${url ?? flushed.url}` : status;
    message = { start, version: `${major}.${minor}`, headers: headers ?? flushed.fields, body: "", trailers: [] };
    flushed = { fields: [], url: "" };
    switched ||= upgrade;
    return 0;
  };
  parser[HTTPParser.kOnBody] = (chunk) => Object.assign(message, { body: message.body + chunk.toString("latin1") });
  parser[HTTPParser.kOnMessageComplete] = () => {
    // After an upgrade, llhttp stops reading HTTP.
    if (!switched) messages.push({ ...message, trailers: flushed.fields });
    flushed = { fields: [], url: "" };
  };
  const refused = parser.execute(bytes) instanceof Error || parser.finish() instanceof Error || switched;
  parser.close();
  return { messages, refused };
}

const pick = fc.constantFrom;
const mostly = (usual, ...odd) => fc.oneof({ weight: 12, arbitrary: usual }, pick(...odd));
const concatenated = (...parts) => fc.tuple(...parts).map((texts) => texts.flat().join(""));
const lineEnd = mostly(
  fc.oneof(pick("\r\n"), pick("\r\n"), mostly(pick("\r\n"), "\n", "\r", "\r\r\n", "\r\n ", "")),
  "\r\n",
);
const text = fc.string({ unit: pick("a", "0", "5", " ", "\r\n", "\xe9", ":", "GET / HTTP/1.1\r\n\r\n"), maxLength: 6 });

const field = concatenated(
  mostly(
    pick("Host", "X-A", "accept", "Trailer"),
    "Content-Length",
    "Transfer-Encoding",
    "Connection",
    "Content_Length",
    "",
    "X A",
    "Upgrade",
  ),
  mostly(pick(": ", ":", ":\t"), " : ", ""),
  mostly(pick("a", "a, b", "", "a \t", "\xff"), "0", "5", "chunked", "close", "keep-alive", "upgrade", "\0", "\x7f"),
  lineEnd,
);
const fields = fc.array(field, { maxLength: 3 });
const chunk = fc.tuple(
  text.filter(Boolean),
  mostly(pick("", "", ";a=b", ';a="b\\""', ";a"), " ", ";", ";a=", "; a", ';a="\n"'),
  mostly(pick("", "00"), "0x", "+", " ", "f".repeat(16)),
  lineEnd,
);
const body = fc.oneof(
  pick(["", "\r\n"]),
  fc
    .tuple(text, mostly(pick("", "0"), "+", "-", "0x", "1, "))
    .map(([data, sign]) => [`Content-Length: ${sign}${data.length}\r\n`, `\r\n${data}`]),
  fc
    .tuple(
      mostly(pick("chunked", "Chunked"), "chunked ", "gzip, chunked", "chunked, chunked", "identity", "\tchunked\t"),
      fc.array(chunk, { maxLength: 3 }),
      fields,
    )
    .map(([coding, chunks, trailers]) => [
      `Transfer-Encoding: ${coding}\r\n`,
      `\r\n${chunks.map(([data, extension, lead, end]) => `${lead}${data.length.toString(16)}${extension}\r\n${data}${end}`).join("")}0\r\n${trailers.join("")}\r\n`,
    ]),
);
const version = mostly(pick("HTTP/1.1", "HTTP/1.1", "HTTP/1.0"), "HTTP/2.0", "HTTP/1.2", "http/1.1", "HTTP/1.10", "");
const START_LINES = {
  request: concatenated(
    mostly(pick(""), "\r\n", "\n"),
    mostly(pick("GET", "POST", "PUT"), "get", "CONNECT", "X"),
    mostly(pick(" "), "  ", "\t"),
    mostly(pick("/", "/a?b=c", "*", "http://h/p"), "/\xe9", "/a b", "", "/#"),
    pick(" "),
    version,
    lineEnd,
  ),
  response: concatenated(
    version,
    mostly(pick(" 200", " 200", " 404", " 204", " 304", " 103"), " 20", " 2000", " 099", " 101"),
    mostly(pick(" OK", " ", ""), "OK", " \xe9"),
    lineEnd,
  ),
};

function stream(kind) {
  const message = fc
    .tuple(START_LINES[kind], fields, body, fields)
    .map(([start, before, [framing, rest], after]) => [start, before, framing, after, rest].flat().join(""));
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(1),
    fc.oneof(pick("", "\r", "\n", " ", ":", ";", "0"), fc.nat(255).map(String.fromCharCode)),
  );
  return fc
    .tuple(fc.array(message, { minLength: 1, maxLength: 3 }), fc.array(edit, { maxLength: 2 }))
    .map(([messages, edits]) => {
      const edited = edits.reduce(
        (all, [at, cut, put]) => all.slice(0, at % all.length) + put + all.slice((at % all.length) + cut),
        messages.join(""),
      );
      return [kind, edited];
    });
}

/** Throws on a message that both parsers accept and read differently. Gives our reading. */
export function compareReadings(kind, bytes) {
  const [ours, theirs] = [readWithOurs(kind, [bytes]), readWithNode(kind, bytes)];
  // Where neither refuses anything, they must also find the same number of messages.
  const shared = ours.refused || theirs.refused ? Math.min(ours.messages.length, theirs.messages.length) : undefined;
  if (!isDeepStrictEqual(ours.messages.slice(0, shared), theirs.messages.slice(0, shared)))
    throw new Error(`ours: ${JSON.stringify(ours)}\nnode: ${JSON.stringify(theirs)}`);
  return ours;
}

/** Streams made from HTTP's grammar, which ours must also read alike wherever they are split. */
export const SPLIT_STREAMS = {
  input: fc.oneof(stream("request"), stream("response")),
  run([kind, input]) {
    const bytes = Buffer.from(input, "latin1");
    const { messages, refused } = compareReadings(kind, bytes);
    const splits = [
      Array.from(bytes, (_, at) => bytes.subarray(at, at + 1)),
      ...Array.from(bytes, (_, at) => [bytes.subarray(0, at), bytes.subarray(at)]),
    ];
    if (!splits.every((pieces) => isDeepStrictEqual(readWithOurs(kind, pieces).messages, messages)))
      throw new Error("a split changed the reading");
    return !refused;
  },
};
