import { setTimeout as sleep } from "node:timers/promises";
import { defer } from "./cleanup.ts";

/** Gives the first truthy result of `condition`. */
export async function until(what, condition, timeout = 20_000) {
  const deadline = performance.now() + timeout;
  for (let pause = 2; ; pause = Math.min(pause * 1.5, 100)) {
    let failure;
    const result = await Promise.try(condition).catch((error) => {
      failure = error;
    });
    if (result) return result;
    if (performance.now() > deadline) throw new Error(`timed out waiting for ${what}`, { cause: failure });
    await sleep(pause);
  }
}

export const times = (count, action) => Promise.all(Array.from({ length: count }, (_, index) => action(index)));

export async function inTurn(count, action) {
  const results = [];
  for (let index = 0; index < count; index++) results.push(await action(index));
  return results;
}

export function tally(values) {
  const counts = {};
  for (const value of values) counts[value] = (counts[value] ?? 0) + 1;
  return counts;
}

/** Repeats `action` from several clients at once until stopped, or for two minutes. Stopping gives the outcomes. */
export function steadily(clients, action) {
  const outcomes = [];
  let deadline = performance.now() + 120_000;
  const running = times(clients, async (client) => {
    while (performance.now() < deadline)
      outcomes.push(await action(client).catch((error) => sleep(10, error.code ?? error.message)));
  });
  const stop = async () => {
    deadline = 0;
    await running;
    return tally(outcomes);
  };
  defer(() => Promise.race([stop(), sleep(1000)]));
  return {
    /** Waits for `count` more outcomes. */
    progress(count) {
      const goal = outcomes.length + count;
      return until(`${count} more requests`, () => outcomes.length >= goal);
    },
    stop,
  };
}
