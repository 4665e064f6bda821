const SHARE_OF_REQUESTS = 0.2;
const PER_SECOND = 10;
const INITIAL = 100;
const CAPACITY = 1000;

/** Keeps retries from multiplying the load on a failing pool, yet covers the burst when one endpoint goes. */
export class RetryBudget {
  #balance = INITIAL;
  #toppedUpAt: number | undefined;

  countRequest(): void {
    if (this.#balance < CAPACITY) this.#balance += SHARE_OF_REQUESTS;
  }

  trySpend(now: number = performance.now()): boolean {
    // Time alone restores only the initial balance, which is what a quiet pool needs.
    const accrued = ((now - (this.#toppedUpAt ?? now)) / 1000) * PER_SECOND;
    this.#balance = Math.max(this.#balance, Math.min(this.#balance + accrued, INITIAL));
    this.#toppedUpAt = now;
    if (this.#balance < 1) return false;
    this.#balance--;
    return true;
  }
}
