// `npm run fuzz -- MINUTES [PATTERN] [SEED]` shares the time among the targets whose names match.
import { fuzz } from "./capped.ts";
import { TARGETS } from "./targets.ts";

const [minutes = 15, pattern = "", seed = Date.now() % 1e9] = process.argv.slice(2);
const names = Object.keys(TARGETS).filter((name) => new RegExp(pattern).test(name));
const limits = { numRuns: Number.MAX_SAFE_INTEGER, duration: (minutes * 60_000) / names.length };
for (const name of names) {
  try {
    const { accepted, refused } = await fuzz(name, { seed: Number(seed), ...limits });
    console.log(`${name}, seed ${seed}: ${accepted} inputs accepted, ${refused} refused`);
  } catch (error) {
    console.error(error.message, error.cause.cause ?? error.cause);
    process.exitCode = 1;
  }
}
