import { expect, test } from "vitest";
import { BYTE_TARGETS } from "../fuzz/byte-targets.ts";
import { fuzz } from "../fuzz/capped.ts";
import { TARGETS } from "../fuzz/targets.ts";

test.for(Object.keys(TARGETS))("%s: no seeded input throws, stalls or is misread", async (name) => {
  const numRuns = name in BYTE_TARGETS || name.startsWith("HTTP") ? 3000 : 400;
  const { accepted, refused } = await fuzz(name, { seed: 20261220, numRuns });
  // Inputs that were all of one kind would leave half of a parser untried.
  expect(Math.min(accepted, refused)).toBeGreaterThan(numRuns / 50);
});
