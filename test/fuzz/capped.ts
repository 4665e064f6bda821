import { Worker } from "node:worker_threads";

const HEAP_MIB = 256;
/** One input may take this long. It is a bound on stalls, and no measure of speed. */
const STALL = 20_000;

/** Fuzzes one target in a thread, which is ended if it outgrows its heap or stalls. Gives the counts of its inputs. */
export function fuzz(name, parameters) {
  const thread = new Worker(new URL("thread.ts", import.meta.url), {
    workerData: { name, ...parameters },
    resourceLimits: { maxOldGenerationSizeMb: HEAP_MIB, stackSizeMb: 1 },
  });
  let [last, watchdog] = [];
  return new Promise((resolve, reject) => {
    const fail = (cause) =>
      reject(new Error(`${name}, seed ${parameters.seed}, at ${JSON.stringify(last)}`, { cause }));
    thread.on("error", fail).on("message", ({ value, counts }) => {
      last = value;
      clearTimeout(watchdog);
      if (counts) resolve(counts);
      else watchdog = setTimeout(fail, STALL, new Error("it stalled"));
    });
  }).finally(() => {
    clearTimeout(watchdog);
    return thread.terminate();
  });
}
