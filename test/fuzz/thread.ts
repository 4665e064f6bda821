import { setImmediate as nextTurn } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";
import * as fc from "fast-check";
import { TARGETS } from "./targets.ts";

const { name, duration = 2 ** 30, ...parameters } = workerData;
const { input, run } = TARGETS[name];
const counts = { accepted: 0, refused: 0 };
const property = fc.asyncProperty(input, async (value) => {
  parentPort.postMessage({ value });
  await nextTurn();
  counts[(await run(value)) ? "accepted" : "refused"]++;
});
await fc.assert(property, { ...parameters, endOnFailure: true, plugins: [fc.interruptAfterTimeLimit(duration)] });
parentPort.postMessage({ counts });
