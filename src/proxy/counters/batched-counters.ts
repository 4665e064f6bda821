import type { CounterCall, CounterResult, Counters, Rate, Verdict } from "./counters.ts";

/** When the primary has gone nothing can be counted, and a limit must not become no limit. */
const UNCOUNTED: Verdict = { allowed: false, remaining: 0, resetIn: 1000, retryIn: 1000 };

/** A worker's side: all the calls of one turn of the event loop go to the primary as one message. */
export class BatchedCounters implements Counters {
  readonly #send: (calls: CounterCall[]) => Promise<CounterResult[] | undefined>;
  #batch: { calls: CounterCall[]; results: Promise<CounterResult[] | undefined> } | undefined;

  constructor(send: (calls: CounterCall[]) => Promise<CounterResult[] | undefined>) {
    this.#send = send;
  }

  async take(key: string, rate: Rate): Promise<Verdict> {
    return ((await this.#call({ take: key, rate })) as Verdict | undefined) ?? UNCOUNTED;
  }

  async acquire(key: string, limit: number): Promise<boolean> {
    return (await this.#call({ acquire: key, limit })) === true;
  }

  release(key: string): void {
    void this.#call({ release: key });
  }

  async #call(call: CounterCall): Promise<CounterResult | undefined> {
    if (!this.#batch) {
      const calls: CounterCall[] = [];
      const results = new Promise(setImmediate).then(() => {
        this.#batch = undefined;
        return this.#send(calls);
      });
      this.#batch = { calls, results };
    }
    const index = this.#batch.calls.push(call) - 1;
    return (await this.#batch.results)?.[index];
  }
}
