import type { HeaderList } from "../http/headers.ts";
import { endToEndTrailers } from "../http/hop-by-hop.ts";
import type { BodySink, RequestBody } from "../http/message.ts";
import { countSpent } from "../spent-buffers.ts";

/** A request that has sent more than this is not retried. */
const MAX_REPLAY_BYTES = 64 * 1024;

/** Streams a request body to one attempt after another, keeping its beginning so that a retry can start over. */
export class ReplayableBody implements BodySink {
  readonly #source: RequestBody;
  readonly #onProgress: (bytes: number, blocked: boolean) => void;
  #kept: Buffer[] | undefined = [];
  #size = 0;
  #sink: BodySink | undefined;
  #trailers: HeaderList | undefined;
  #started = false;
  #ended = false;
  #blocked = false;

  constructor(source: RequestBody, onProgress: (bytes: number, blocked: boolean) => void) {
    this.#source = source;
    this.#onProgress = onProgress;
  }

  get replayable(): boolean {
    return this.#kept !== undefined;
  }

  /** Whether the next move is the client's. */
  get awaitsClient(): boolean {
    return !this.#ended && !this.#blocked;
  }

  sendTo(sink: BodySink): void {
    this.#sink = sink;
    for (const chunk of this.#kept ?? []) sink.write(chunk);
    if (this.#ended) sink.end(this.#trailers);
    else if (this.#started) this.resume();
    else {
      this.#started = true;
      this.#source.pipe(this);
    }
  }

  detach(): void {
    this.#sink = undefined;
  }

  /** No retry can follow, so the copy can go. */
  commit(): void {
    this.#kept = undefined;
  }

  resume(): void {
    this.#blocked = false;
    this.#source.resume();
  }

  write(chunk: Buffer): boolean {
    this.#size += chunk.length;
    countSpent(chunk.length);
    // Between attempts the chunk has nowhere else to go, and the source pauses right after it.
    if (this.#sink && this.#size > MAX_REPLAY_BYTES) this.commit();
    this.#kept?.push(chunk);
    this.#blocked = !this.#sink?.write(chunk);
    this.#onProgress(chunk.length, this.#blocked);
    return !this.#blocked;
  }

  end(trailers?: HeaderList): void {
    this.#ended = true;
    this.#trailers = endToEndTrailers(trailers);
    this.#onProgress(0, false);
    this.#sink?.end(this.#trailers);
  }
}
