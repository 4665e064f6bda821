import { expect, test } from "vitest";
import { fuzz } from "../fuzz/differential.ts";

test("no message that the engine and Node's parser both accept is read differently, however it is split", async () => {
  const { agreed, refused } = await fuzz({ seed: 20261220, numRuns: 4000 });
  expect(Math.min(agreed, refused)).toBeGreaterThan(500);
});
