import type { Readable } from "node:stream";
import type { HeaderList } from "../http/headers.ts";
import type { BodySink, RequestBody } from "../http/message.ts";

export interface BodyEvents {
  /** Someone wants the body. */
  onWanted(): void;
  /** Undefined if the stream ended without the whole body. */
  trailersIfComplete(): HeaderList | undefined;
}

/** A request body that one of Node's servers delivers as a stream. */
export class StreamBody implements RequestBody {
  readonly length: number | undefined;
  readonly #stream: Readable;
  readonly #events: BodyEvents;
  #sink: BodySink | undefined;

  constructor(stream: Readable, length: number | undefined, events: BodyEvents) {
    this.length = length;
    this.#stream = stream;
    this.#events = events;
  }

  pipe(sink: BodySink): void {
    this.#sink = sink;
    this.#events.onWanted();
    this.#stream.on("data", (chunk: Buffer) => {
      if (this.#sink?.write(chunk) === false && this.#sink) this.#stream.pause();
    });
    const onEnd = (): void => {
      const trailers = this.#events.trailersIfComplete();
      if (trailers) this.#sink?.end(trailers);
    };
    // An empty HTTP/2 body ends without waiting for a reader.
    if (this.#stream.readableEnded) onEnd();
    else this.#stream.on("end", onEnd);
  }

  resume(): void {
    this.#stream.resume();
  }

  /** Reads on and keeps nothing, so that a client that is still sending gets to read its response. */
  discard(): void {
    this.#sink = undefined;
    this.#stream.resume();
  }
}

/** How long the rest of a request is discarded after its response, before the client is cut off. */
export const LINGER = 5_000;
