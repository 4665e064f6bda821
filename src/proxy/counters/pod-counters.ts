import { Recent } from "../../network/recent.ts";
import type { CounterCall, CounterResult, Rate, Verdict } from "./counters.ts";
import { advance, type RateState, verdictOf } from "./rates.ts";
import type { RedisRates } from "./redis-rates.ts";

/** A key that goes unused while this many others come may be forgotten. */
export const REMEMBERED_KEYS = 100_000;

/** The primary's side: the one count of a pod, whatever its number of workers. */
export class PodCounters {
  redis: RedisRates | undefined;
  readonly #rates = new Recent<RateState>(REMEMBERED_KEYS);
  /** By worker, so that what a dead one held can be given back. */
  readonly #open = new Map<number, Map<string, number>>();

  get size(): number {
    return this.#rates.size;
  }

  run(calls: CounterCall[], worker: number): Promise<CounterResult[]> {
    return Promise.all(
      calls.map((call) => {
        if ("take" in call) return this.#take(call.take, call.rate);
        return "acquire" in call
          ? this.#acquire(call.acquire, call.limit, worker)
          : this.#hold(call.release, worker, -1);
      }),
    );
  }

  forget(worker: number): void {
    this.#open.delete(worker);
  }

  async #take(key: string, rate: Rate): Promise<Verdict> {
    // The pod counts even while Redis does, so that losing Redis does not hand out a fresh allowance.
    const now = performance.now();
    const state = this.#rates.obtain(key, () => [now, 0, 0]);
    const own = verdictOf(advance(state, rate, now), state, rate, now);
    return (await this.redis?.take(key, rate)) ?? own;
  }

  #acquire(key: string, limit: number, worker: number): boolean {
    return (
      this.#open.values().reduce((sum, held) => sum + (held.get(key) ?? 0), 0) < limit && this.#hold(key, worker, +1)
    );
  }

  #hold(key: string, worker: number, step: number): true {
    const held = this.#open.get(worker) ?? new Map<string, number>();
    const count = (held.get(key) ?? 0) + step;
    if (count > 0) held.set(key, count);
    else held.delete(key);
    this.#open.set(worker, held);
    return true;
  }
}
