// Loaded into each of Lintel's processes. It writes to a file how many timers are live, referenced or not, and what
// the last full collection left of the heap.

import { createHook } from "node:async_hooks";
import { renameSync, writeFileSync } from "node:fs";
import { constants } from "node:perf_hooks";

const timers = new Set();
createHook({
  init: (id, type) => void (type === "Timeout" && timers.add(id)),
  destroy: (id) => void timers.delete(id),
  trackPromises: false,
}).enable();

const heapUsed = () => process.memoryUsage().heapUsed / 2 ** 20;
let surviving;
new PerformanceObserver((list) => {
  if (list.getEntries().some(({ detail }) => detail.kind === constants.NODE_PERFORMANCE_GC_MAJOR))
    surviving = heapUsed();
}).observe({ type: "gc" });

const report = () => JSON.stringify({ timers: timers.size, heap: surviving ?? heapUsed() });
const file = `${process.env.SOAK_PROBES}/${process.pid}`;
setInterval(() => {
  writeFileSync(`${file}.new`, report());
  renameSync(`${file}.new`, file);
}, 1000).unref();
