// Loaded into each of Lintel's processes. It writes their heap's size and their live timers, referenced or not, to a file.
import { createHook } from "node:async_hooks";
import { renameSync, writeFileSync } from "node:fs";

const timers = new Set();
createHook({
  init: (id, type) => void (type === "Timeout" && timers.add(id)),
  destroy: (id) => void timers.delete(id),
  trackPromises: false,
}).enable();

const report = () => JSON.stringify({ timers: timers.size, heap: process.memoryUsage().heapUsed / 2 ** 20 });
const file = `${process.env.SOAK_PROBES}/${process.pid}`;
setInterval(() => {
  writeFileSync(`${file}.new`, report());
  renameSync(`${file}.new`, file);
}, 1000).unref();
