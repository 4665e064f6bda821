// The entry point of a worker process.

import { once } from "node:events";
import type { Socket } from "node:net";
import { Pending } from "../../network/pending.ts";
import { loadPlugins } from "../../plugins/load.ts";
import { decodeDelta } from "../../table/delta.ts";
import { createLogger } from "../../telemetry/log.ts";
import { exitOnCrash, flushAndExit } from "../../telemetry/stdout.ts";
import { BatchedCounters } from "../counters/batched-counters.ts";
import type { CounterResult } from "../counters/counters.ts";
import { loadEngine } from "../engines.ts";
import { AccessLog } from "../observe/access-log.ts";
import { Worker } from "../worker.ts";
import type { Notice, Order } from "./messages.ts";

process.title = "lintel worker";
exitOnCrash();
// A terminal or an init system signals the whole group, and the primary decides when workers stop.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => {});

function notify(notice: Notice): void {
  if (process.connected) process.send?.(notice, () => {});
}

const [{ settings }] = (await once(process, "message")) as [Extract<Order, { type: "start" }>];
const tracing = settings.traces && (await import("../observe/traces.ts")).startTracing(settings.traces);
const counts = new Pending<CounterResult[]>();
const counters = new BatchedCounters(async (calls) =>
  process.connected ? counts.ask((id) => notify({ type: "count", id, calls })) : undefined,
);
const onDrop = (): void => worker.tally.add("lintel_log_lines_dropped_total");
const worker: Worker = new Worker(settings, {
  engine: await loadEngine(settings.engine),
  plugins: await loadPlugins(settings.plugins),
  Http3: settings.http3 && (await import("../http3/listener.ts")).Http3Listener,
  log: createLogger("proxy", settings.logLevel, onDrop),
  accessLog: settings.accessLog ? new AccessLog(onDrop) : undefined,
  counters,
  trace: tracing?.trace,
  onUse: (targets) => notify({ type: "use", targets }),
});

async function drainAndExit(): Promise<void> {
  await worker.drain();
  await new Promise(setImmediate);
  await tracing?.flush();
  await flushAndExit(0);
}

function obey(order: Order, socket: Socket | undefined): void {
  switch (order.type) {
    case "connection":
      if (socket) worker.accept(socket, order.listener);
      break;
    case "counted":
      counts.answer(order.id, order.results);
      break;
    case "table":
      worker.apply(decodeDelta(order.delta));
      break;
    case "health":
      worker.table.setHealth(order.change);
      break;
    case "tickets":
      worker.tls.ticketKeys = Buffer.from(order.keys, "base64");
      break;
    case "report":
      notify({ type: "report", id: order.id, report: worker.report() });
      break;
    case "drain":
      void drainAndExit();
  }
}

process.on("message", (order, socket) => obey(order as Order, socket as Socket | undefined));
process.on("disconnect", () => {
  counts.abandon();
  void drainAndExit();
});
if (!process.connected) process.exit();
notify({ type: "booted" });
