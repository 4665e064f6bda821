import { expect, test } from "vitest";
import { PodCounters, REMEMBERED_KEYS } from "../../src/proxy/counters/pod-counters.ts";
import { advance, verdictOf } from "../../src/proxy/counters/rates.ts";

/** How many of ten requests get through at each of these times. */
function admitted(algorithm, moments, burst = 4) {
  const state = [0, 0, 0];
  return moments.map(
    (now) =>
      Array.from({ length: 10 }, () => advance(state, { algorithm, requests: 4, period: 1000, burst }, now)).filter(
        Boolean,
      ).length,
  );
}

test("each algorithm hands out its allowance in its own way", () => {
  const moments = [0, 500, 1000, 1500, 5000];
  expect(admitted("TokenBucket", moments)).toEqual([4, 2, 2, 2, 4]);
  expect(admitted("TokenBucket", moments, 1)).toEqual([1, 1, 1, 1, 1]);
  expect(admitted("FixedWindow", moments)).toEqual([4, 0, 4, 0, 4]);
  expect(admitted("SlidingWindow", moments)).toEqual([4, 0, 0, 2, 4]);
});

test.for(["TokenBucket", "SlidingWindow", "FixedWindow"])(
  "with %s, a client that waits as told gets in, and no sooner",
  (algorithm) => {
    const rate = { algorithm, requests: 4, period: 1000, burst: 4 };
    const state = [0, 0, 0];
    for (let now = 0, round = 0; round < 12; round++) {
      while (advance(state, rate, now));
      const { retryIn } = verdictOf(false, state, rate, now);
      expect([-1, 1].map((slack) => advance([...state], rate, now + retryIn + slack))).toEqual([false, true]);
      now += retryIn + 1;
    }
  },
);

test("a million keys leave a bounded number of counters, and a busy key is not among the forgotten", async () => {
  const counters = new PodCounters();
  const rate = { algorithm: "FixedWindow", requests: 1, period: 1e9, burst: 1 };
  const busy = [];
  for (let batch = 0; batch < 200; batch++) {
    const strangers = Array.from({ length: 5000 }, (_, index) => ({ take: `${batch} ${index}`, rate }));
    busy.push((await counters.run([{ take: "busy", rate }, ...strangers], 1))[0].allowed);
  }
  expect(busy.filter(Boolean)).toHaveLength(1);
  expect(counters.size).toBeLessThanOrEqual(2 * REMEMBERED_KEYS);
});

test("the places that a dead worker held are given back", async () => {
  const counters = new PodCounters();
  const acquire = async (worker) => (await counters.run([{ acquire: "key", limit: 1 }], worker))[0];
  expect([await acquire(1), await acquire(2)]).toEqual([true, false]);
  counters.forget(1);
  expect(await acquire(2)).toBe(true);
});
