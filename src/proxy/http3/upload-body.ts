import { type BodySink, DISCARD, type RequestBody } from "../http/message.ts";
import { H3_ERRORS } from "./fields.ts";
import type { QuicStream } from "./quic.ts";

/** The bytes of all uploads that wait in one worker. */
export interface Backlog {
  bytes: number;
}

const MAX_STREAM_BACKLOG = 32 * 2 ** 20;
const MAX_WORKER_BACKLOG = 96 * 2 ** 20;

/** The library takes whatever a client sends and cannot slow it, so an upload that runs too far ahead of its backend is reset. */
export class UploadBody implements RequestBody {
  readonly length: number | undefined;
  readonly #backlog: Backlog;
  readonly #waiting: Buffer[] = [];
  #waitingBytes = 0;
  #received = 0;
  #sink: BodySink | undefined;
  #blocked = false;
  #ended = false;

  constructor(stream: QuicStream, length: number | undefined, backlog: Backlog) {
    this.length = length;
    this.#backlog = backlog;
    stream
      .on("data", (chunk: Buffer) => {
        this.#received += chunk.length;
        if (this.#received > (length ?? this.#received)) return stream.close(H3_ERRORS.message);
        this.#waiting.push(chunk);
        this.#count(chunk.length);
        this.#flow();
        if (this.#waitingBytes > MAX_STREAM_BACKLOG || (this.#waitingBytes > 0 && backlog.bytes > MAX_WORKER_BACKLOG))
          stream.close(H3_ERRORS.excessiveLoad);
      })
      .on("end", () => {
        if (this.#received < (length ?? 0)) return stream.close(H3_ERRORS.message);
        this.#ended = true;
        this.#flow();
      })
      .on("close", () => this.discard());
  }

  pipe(sink: BodySink): void {
    this.#sink ??= sink;
    this.#flow();
  }

  resume(): void {
    this.#blocked = false;
    this.#flow();
  }

  discard(): void {
    this.#sink = DISCARD;
    this.resume();
  }

  #count(bytes: number): void {
    this.#waitingBytes += bytes;
    this.#backlog.bytes += bytes;
  }

  #flow(): void {
    while (this.#sink && !this.#blocked && this.#waiting.length > 0) {
      const [sink, chunk] = [this.#sink, this.#waiting.shift() as Buffer];
      this.#count(-chunk.length);
      this.#blocked = !sink.write(chunk) && sink === this.#sink;
    }
    if (!this.#sink || !this.#ended || this.#waiting.length > 0) return;
    this.#ended = false;
    this.#sink.end();
  }
}
