export interface Rate {
  algorithm: "TokenBucket" | "SlidingWindow" | "FixedWindow";
  requests: number;
  period: number;
  burst: number;
}

/** Times are milliseconds from now. */
export interface Verdict {
  allowed: boolean;
  remaining: number;
  /** Until the whole allowance is back. */
  resetIn: number;
  /** Until a refused request would be allowed. */
  retryIn: number;
}

/** Counts that all the workers of a pod share. */
export interface Counters {
  take(key: string, rate: Rate): Promise<Verdict>;
  acquire(key: string, limit: number): Promise<boolean>;
  release(key: string): void;
}

export type CounterCall = { take: string; rate: Rate } | { acquire: string; limit: number } | { release: string };
export type CounterResult = Verdict | boolean;
