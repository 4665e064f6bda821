import type { HeaderList } from "../http/headers.ts";
import { CHUNKED, ParseError, parseChunkSize, parseTrailers, UNSTATED } from "./head.ts";

export interface MessageEvents {
  /** Parses the head, and gives the body's framing. `UNSTATED` runs to the connection's end. */
  onHead(text: string): number;
  onBody(bytes: Buffer, start: number, end: number): void;
  onMessageEnd(trailers: HeaderList | undefined): void;
}

type State = "head" | "sized" | "unbounded" | "chunk size" | "chunk" | "chunk end" | "trailers";

const MAX_CHUNK_LINE = 1024;
/** A head is looked for within its predecessors' length and this, so little of its body is ever made into text. */
const LOOK_BEYOND = 256;
const CANNOT_CONTINUE = /[^\t\r\n\x20-\x7e\x80-\xff]|(?<!\r)\n|\r[^\n]/g;

/** Finds the messages in a stream of bytes, however it is split. Throws `ParseError`, and is then of no more use. */
export class MessageReader {
  readonly #events: MessageEvents;
  readonly #maxHeadSize: number;
  #state: State = "head";
  /** The beginning of a head or a line whose end has not come. */
  #partial = "";
  #remaining = 0;
  #longestHead = 0;

  constructor(events: MessageEvents, maxHeadSize: number) {
    this.#events = events;
    this.#maxHeadSize = maxHeadSize;
  }

  get betweenMessages(): boolean {
    return this.#state === "head" && this.#partial === "";
  }

  get endsWithConnection(): boolean {
    return this.#state === "unbounded";
  }

  /** Takes one step, so that the caller can stop between any two events, and gives the offset of the next. */
  read(bytes: Buffer, start: number, end: number): number {
    const state = this.#state;
    if (state === "sized" || state === "chunk" || state === "unbounded") return this.#readData(bytes, start, end);

    const terminator = state === "head" || state === "trailers" ? "\r\n\r\n" : "\r\n";
    const limit = terminator.length === 4 ? this.#maxHeadSize : MAX_CHUNK_LINE;
    const seen = this.#partial.length;
    const stop = Math.min(end, start + (state === "head" ? this.#longestHead + LOOK_BEYOND : 16) + seen);
    const text = this.#partial + bytes.toString("latin1", start, stop);
    // RFC 9112 §2.2 allows an empty line before a request.
    const found = state === "head" && text.startsWith("\r\n") ? -2 : text.indexOf(terminator, seen - 3);
    const length = found === -1 ? text.length : found + terminator.length;
    if (length > limit) throw new ParseError("the head or a chunk's line is too long", state === "head");
    if (found === -1) {
      // Garbage is refused now, and not when the header timeout runs out.
      CANNOT_CONTINUE.lastIndex = Math.max(seen - 1, 0);
      if (CANNOT_CONTINUE.test(text)) throw new ParseError("a line has a control character");
      this.#partial = text;
    } else {
      this.#partial = "";
      if (found !== -2) this.#take(text.slice(0, length));
    }
    return start + length - seen;
  }

  #take(text: string): void {
    if (this.#state === "head") {
      this.#longestHead = Math.max(this.#longestHead, text.length);
      this.#begin(this.#events.onHead(text));
    } else if (this.#state === "chunk size") {
      this.#remaining = parseChunkSize(text);
      this.#state = this.#remaining > 0 ? "chunk" : "trailers";
      // With the last line's ending in front, no trailers end like some do.
      if (this.#remaining === 0) this.#partial = "\r\n";
    } else if (this.#state === "chunk end") {
      if (text !== "\r\n") throw new ParseError("a chunk is longer than its size");
      this.#state = "chunk size";
    } else {
      this.#end(text.length > 4 ? parseTrailers(text.slice(2)) : undefined);
    }
  }

  #begin(framing: number): void {
    this.#remaining = framing === UNSTATED ? Number.POSITIVE_INFINITY : framing;
    if (framing === 0) this.#end(undefined);
    else this.#state = framing === CHUNKED ? "chunk size" : framing === UNSTATED ? "unbounded" : "sized";
  }

  #readData(bytes: Buffer, start: number, end: number): number {
    const stop = Math.min(end, start + this.#remaining);
    this.#remaining -= stop - start;
    this.#events.onBody(bytes, start, stop);
    if (this.#remaining > 0) return stop;
    if (this.#state === "chunk") this.#state = "chunk end";
    else this.#end(undefined);
    return stop;
  }

  #end(trailers: HeaderList | undefined): void {
    this.#state = "head";
    this.#events.onMessageEnd(trailers);
  }
}
