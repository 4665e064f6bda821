// `npm run fuzz -- MINUTES [SEED]`
import { fuzz } from "./differential.ts";

const [minutes = 15, firstSeed = Date.now() % 1e9] = process.argv.slice(2).map(Number);
const totals = { streams: 0, agreed: 0, refused: 0 };
for (let seed = firstSeed; performance.now() < minutes * 60_000; seed++) {
  for (const [name, count] of Object.entries(await fuzz({ seed, numRuns: 2000 }))) totals[name] += count;
}
console.log(
  `seed ${firstSeed}, ${minutes} minutes: ${totals.streams} streams, ${totals.agreed} messages read alike, ${totals.refused} streams refused`,
);
