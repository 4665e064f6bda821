const SMALL = 1024;
const SLAB = 2 * SMALL;

/**
 * A piece of a body keeps alive the 64 KiB that it was cut from, which other connections fill. A trickle of small ones
 * that waits for a slow reader would hold a thousand times its size, so those of one sender are copied side by side.
 */
export class PiecePacker {
  #slab: Buffer | undefined;
  #used = 0;
  #trickling = false;

  pack(piece: Buffer): Buffer {
    if (piece.length >= SMALL) return piece;
    // Most small bodies are a single piece, and are not worth a slab.
    if (!this.#trickling) {
      this.#trickling = true;
      return piece;
    }
    if (!this.#slab || this.#used + piece.length > SLAB) {
      this.#slab = Buffer.allocUnsafeSlow(SLAB);
      this.#used = 0;
    }
    const start = this.#used;
    this.#used += piece.copy(this.#slab, start);
    return this.#slab.subarray(start, this.#used);
  }
}
