import type { Rate, Verdict } from "./counters.ts";

/**
 * A key's state. For a bucket: when it was last used, and the tokens then missing from it. For a
 * window: when it opened, its count, and the count of the window before.
 */
export type RateState = [since: number, used: number, previous: number];

/** Counts one request if the rate allows it, and says so. `redis-rates.ts` has the same steps in Lua. */
export function advance(state: RateState, { algorithm, requests, period, burst }: Rate, now: number): boolean {
  const elapsed = now - state[0];
  let [, used, previous] = state;
  let since = state[0];
  let carried = 0;
  if (algorithm === "TokenBucket") {
    [since, used] = [now, Math.max(used - (elapsed * requests) / period, 0)];
  } else if (elapsed >= period) {
    const adjoins = algorithm === "SlidingWindow" && elapsed < 2 * period;
    [since, previous, used] = adjoins ? [since + period, used, 0] : [now, 0, 0];
  }
  if (algorithm === "SlidingWindow") carried = previous * (1 - (now - since) / period);
  const allowed = carried + used + 1 <= (algorithm === "TokenBucket" ? burst : requests);
  state[0] = since;
  state[1] = used + Number(allowed);
  state[2] = previous;
  return allowed;
}

export function verdictOf(
  allowed: boolean,
  [since, used, previous]: RateState,
  { algorithm, requests, period, burst }: Rate,
  now: number,
): Verdict {
  if (algorithm === "TokenBucket") {
    const perToken = period / requests;
    return {
      allowed,
      remaining: Math.max(Math.floor(burst - used), 0),
      resetIn: used * perToken,
      retryIn: (used + 1 - burst) * perToken,
    };
  }
  const left = since + period - now;
  const remaining = Math.max(Math.floor(requests - used - (previous * left) / period), 0);
  if (algorithm === "FixedWindow") return { allowed, remaining, resetIn: left, retryIn: left };
  // Room comes as the window before fades, or else as this one fades in its turn.
  const retryIn = used < requests ? left - ((requests - used - 1) * period) / (previous || 1) : left + period / used;
  return { allowed, remaining, resetIn: used > 0 ? left + period : left, retryIn };
}
