const COLLECT_EVERY = 8 * 1024 * 1024;

let uncollected = 0;

/**
 * Counts body bytes that have passed. Their buffers lie outside V8's heap, and a bulk transfer allocates so little
 * inside it that some 80 MiB of them would wait for a collection. A minor one frees them cheaply.
 */
export function countSpent(bytes: number): void {
  uncollected += bytes;
  if (uncollected < COLLECT_EVERY) return;
  uncollected = 0;
  globalThis.gc?.({ type: "minor" });
}

const reused = new WeakSet<ArrayBufferLike>();

/** A buffer that is read into again and again. It counts once, and its pieces never. */
export function reusableBuffer(size: number): Buffer {
  const buffer = Buffer.allocUnsafeSlow(size);
  reused.add(buffer.buffer);
  countSpent(size);
  return buffer;
}

export const isReused = (chunk: Buffer): boolean => reused.has(chunk.buffer);
