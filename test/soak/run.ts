// `npm run soak -- [--changes=N] [--outage=SECONDS] [--minutes=N] [--only=PATTERN]`. SOAK_LOG=1 shows Lintel's log.
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { cleanUp } from "../support/cleanup.ts";
import { tally } from "../support/waiting.ts";
import { faultsFor } from "./faults.ts";
import { measureUnderChurn } from "./flatness.ts";
import { startLoad } from "./load.ts";
import { World } from "./world.ts";

const defaults = { changes: "1000", outage: "60", minutes: "30", only: "" };
const { changes, outage, minutes, only } = parseArgs({
  options: Object.fromEntries(
    Object.entries(defaults).map(([name, value]) => [name, { type: "string", default: value }]),
  ),
}).values;
const FAULT_DEADLINE = 600_000;
/** What a fault has caused may show a little after it. */
const AFTERMATH = 1_500;

const row = (...cells) => console.log(`| ${cells.join(" | ")} |`);
function heading(...cells) {
  console.log();
  row(...cells);
  row(...cells.map(() => "---"));
}

const world = new World();
const problems = [];
const interrupted = new Promise((_, reject) => process.on("SIGINT", () => reject(new Error("interrupted"))));

async function judge(load, { name, cause, kills = false, closes = false }, deadline = FAULT_DEADLINE) {
  const overdue = sleep(deadline, undefined, { ref: false }).then(() =>
    Promise.reject(new Error(`${name}: it takes too long`)),
  );
  const result = await Promise.race([cause(world), overdue, interrupted]);
  await sleep(AFTERMATH);
  const { requests, failed, dropped, closed } = await load.take();
  row(name, requests.toLocaleString("en"), failed.length, dropped.length, closed);
  const losses = JSON.stringify(tally([...failed, ...dropped]), null, 1);
  if (failed.length > (kills ? load.requesters : 0) || dropped.length > (kills ? load.streamers : 0))
    problems.push(`${name}: lost ${losses}`);
  if (closes ? closed === 0 : closed > 0) problems.push(`${name}: ${closed} streams were closed cleanly`);
  if (requests < load.requesters) problems.push(`${name}: the load stood still`);
  return result;
}

try {
  const load = startLoad(await world.start());
  heading("Fault", "Requests", "Failed", "Streams dropped", "Streams closed cleanly");
  for (const fault of faultsFor({ changes: Number(changes), outage: outage * 1000 }))
    if (new RegExp(only).test(fault.name)) await judge(load, fault);
  if (minutes > 0) {
    const duration = minutes * 60_000;
    const churn = {
      name: `${minutes} minutes of churn`,
      closes: true,
      cause: () => measureUnderChurn(world, duration),
    };
    const measures = await judge(load, churn, duration + FAULT_DEADLINE);
    heading(
      "Least value until minute",
      ...measures[0].values.map((_, index, all) => Math.round(((index + 1) * minutes) / all.length)),
    );
    for (const { name, values } of measures) row(name, ...values.map(Math.round));
    problems.push(...measures.filter(({ isFlat }) => !isFlat).map(({ name }) => `${name}: it grows`));
  }
  load.stop();
} catch (error) {
  problems.push(error);
}
problems.push(...world.faults);
for (const problem of problems) console.error(problem);
await cleanUp();
process.exit(problems.length > 0 ? 1 : 0);
