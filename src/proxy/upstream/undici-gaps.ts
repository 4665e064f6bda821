// Two things that HTTP/1.1 allows and undici's client cannot do, supplied on its socket.
import type { Socket } from "node:net";
import type { HeaderList } from "../http/headers.ts";
import { fieldLines } from "../http/http1.ts";

/** The unassigned status that stands in for 100. */
export const MASKED_CONTINUE = 109;

const STATUS_START = "HTTP/1.1 ".length;
const [LF, CR, ZERO, ONE, NINE] = [0x0a, 0x0d, 0x30, 0x31, 0x39];

/**
 * undici drops the connection on a `100 Continue` that it did not ask for, though a client must
 * accept one (RFC 9110 §15.2). This rewrites that status as the bytes arrive, however they are split.
 */
export class ContinueMask {
  /** The offset in the current head; undefined once a final response has begun. */
  #offset: number | undefined;
  #couldBeContinue = false;
  #lineLength = 0;

  constructor(socket: Socket) {
    const push = socket.push;
    socket.push = (chunk: Buffer | null): boolean => {
      if (chunk) this.#scan(chunk);
      return push.call(socket, chunk);
    };
  }

  expectResponse(): void {
    this.#offset = 0;
    this.#lineLength = 0;
  }

  #scan(chunk: Buffer): void {
    for (let index = 0; index < chunk.length && this.#offset !== undefined; index++) {
      const byte = chunk[index];
      const digit = this.#offset++ - STATUS_START;
      if (digit === 0 && byte !== ONE) this.#offset = undefined;
      else if (digit === 1) this.#couldBeContinue = byte === ZERO;
      else if (digit === 2 && this.#couldBeContinue && byte === ZERO) chunk[index] = NINE;

      if (byte === LF && this.#lineLength === 0) this.#offset = 0;
      if (byte === LF) this.#lineLength = 0;
      else if (byte !== CR) this.#lineLength++;
    }
  }
}

const LAST_CHUNK = "\r\n0\r\n\r\n";

/** undici cannot send request trailers, so they are added to its last chunk. Returns the undoing. */
export function addTrailers(socket: Socket, trailers: HeaderList): () => void {
  const lastChunk = `\r\n0\r\n${fieldLines(trailers)}\r\n`;
  const write = socket.write;
  socket.write = ((data: unknown, ...rest: unknown[]): boolean =>
    Reflect.apply(write, socket, [data === LAST_CHUNK ? lastChunk : data, ...rest])) as typeof write;
  return () => {
    socket.write = write;
  };
}
