import { reusableBuffer } from "../spent-buffers.ts";

const SIZE = 128 * 1024;
/** From this size on, a read is taken for part of a bulk transfer. */
const BULK = 16 * 1024;
const MAX_SPARE = 64;

const SHARED = Buffer.allocUnsafeSlow(BULK);
const spare: Buffer[] = [];

/** Takes bytes out of a buffer that the next read overwrites. */
export function copyOf(buffer: Buffer, start: number, end: number): Buffer {
  const copy = Buffer.allocUnsafe(end - start);
  buffer.copy(copy, 0, start, end);
  return copy;
}

function recycle(buffer: Buffer): void {
  if (buffer !== SHARED && spare.length < MAX_SPARE) spare.push(buffer);
}

/**
 * Where one connection reads. Small reads of all connections share a buffer and are copied out of it. In a bulk
 * transfer the connection has a buffer of its own and lends it, since copying and allocating would double the cost.
 */
export class ReadBuffer {
  bytes: Buffer = SHARED;
  /** The last buffer of which a piece may still be held. */
  #lent: Buffer | undefined;

  /** The piece lasts until the next read, or for as long as it is held. */
  piece(start: number, end: number): Buffer {
    return this.bytes === SHARED ? copyOf(SHARED, start, end) : this.bytes.subarray(start, end);
  }

  /** Says whether any piece of this response may still be held. */
  setHeld(held: boolean): void {
    if (!held && this.#lent && this.#lent !== this.bytes) recycle(this.#lent);
    this.#lent = held ? this.bytes : undefined;
  }

  /** Chooses the buffer for the read that follows one of `length` bytes. Zero ends the response. */
  advance(length: number): void {
    if (this.bytes !== this.#lent) recycle(this.bytes);
    this.bytes = length < BULK ? SHARED : (spare.pop() ?? reusableBuffer(SIZE));
    if (length === 0) this.#lent = undefined;
  }
}
