import type { Socket } from "node:net";
import type { HeaderList } from "../http/headers.ts";
import { fieldLines } from "../http/http1.ts";
import { type Batched, writeSoon } from "../write-batch.ts";
import { CHUNKED } from "./head.ts";

/** Up to this size, copying a piece to join the head costs less than a second write. */
const JOIN_LIMIT = 16 * 1024;

/** Writes messages in framing of its own, with a small one's head and body in a single write. */
export class MessageWriter implements Batched {
  readonly #socket: Socket;
  #pending = "";
  #framing = 0;
  #written = 0;
  #flushScheduled = false;
  #sender: { onSent(): void } | undefined;

  constructor(socket: Socket) {
    this.#socket = socket;
  }

  /** `head` has every line but the empty one, and states `framing`. */
  start(head: string, framing: number): void {
    this.#pending += `${head}\r\n`;
    this.#framing = framing;
    this.#written = 0;
    this.#flushSoon();
  }

  /** False if the socket is full. */
  write(chunk: Buffer): boolean {
    const chunked = this.#framing === CHUNKED;
    this.#written += chunk.length;
    // Bytes past the stated length would be read as the next message.
    if (this.#framing >= 0 && this.#written > this.#framing) return this.#fail();
    if (chunk.length === 0) return true;
    if (chunked) this.#pending += `${chunk.length.toString(16)}\r\n`;
    if (this.#pending !== "" && this.#pending.length + chunk.length <= JOIN_LIMIT) {
      this.#pending += chunk.toString("latin1") + (chunked ? "\r\n" : "");
      this.#flushSoon();
    } else {
      this.#socket.cork();
      this.flush();
      this.#socket.write(chunk);
      if (chunked) this.#socket.write("\r\n", "latin1");
      this.#socket.uncork();
    }
    return !this.#socket.writableNeedDrain;
  }

  /** `sender` hears when the whole message has left the process. */
  end(trailers: HeaderList | undefined, sender?: { onSent(): void }): void {
    if (this.#framing === CHUNKED) this.#pending += `0\r\n${trailers ? fieldLines(trailers) : ""}\r\n`;
    else if (this.#written < this.#framing) return void this.#fail();
    this.#sender = sender;
    this.#flushSoon();
  }

  flush(): void {
    if (this.#pending === "") return;
    if (this.#socket.writable) this.#socket.write(this.#pending, "latin1");
    this.#pending = "";
  }

  #flushSoon(): void {
    if (!this.#flushScheduled) writeSoon(this);
    this.#flushScheduled = true;
  }

  writeNow(): void {
    const sender = this.#sender;
    this.#flushScheduled = false;
    this.#sender = undefined;
    if (!sender || !this.#socket.writable) return this.flush();
    // An empty write would cost a system call of its own, just to learn that the others are out.
    if (this.#pending === "" && this.#socket.writableLength === 0) return sender.onSent();
    const text = this.#pending;
    this.#pending = "";
    this.#socket.write(text, "latin1", () => sender.onSent());
  }

  #fail(): false {
    this.#socket.destroy();
    return false;
  }
}
