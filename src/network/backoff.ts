/** Pauses that double from `first` to `longest` milliseconds, with jitter so that replicas drift apart. */
export class Backoff {
  readonly #first: number;
  readonly #longest: number;
  #failures = 0;

  constructor(first: number, longest: number) {
    this.#first = first;
    this.#longest = longest;
  }

  next(): number {
    return Math.min(this.#first * 2 ** this.#failures++, this.#longest) * (0.75 + Math.random() / 4);
  }

  reset(): void {
    this.#failures = 0;
  }
}
